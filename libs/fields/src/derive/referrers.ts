import type * as Tldts from 'tldts';
import { hostOf, queryOf } from './urls';

const MAX_SOURCE_CHARACTERS = 250;

/** A visitor comes back from these in the middle of a visit, after paying or logging in. Subdomains are included. */
const DETOURS = `
  paypal.com checkout.stripe.com hooks.stripe.com billing.stripe.com klarna.com adyen.com adyenpayments.com mollie.com
  afterpay.com affirm.com razorpay.com paddle.com 2checkout.com worldpay.com sofort.com alipay.com pay.google.com
  payments.google.com payments.amazon.com pay.amazon.com pay.shopify.com shop.app cardinalcommerce.com
  accounts.google.com accounts.youtube.com appleid.apple.com login.microsoftonline.com login.live.com login.yahoo.com
  auth0.com okta.com b2clogin.com amazoncognito.com`
  .trim()
  .split(/\s+/);

/** Gives the referrer's host without `www.`, or null if it is the page's own site, one of `ownHosts`, or a detour. */
export function outsideHostReader(ownHosts: readonly string[]): (referrer: string, pageUrl: string) => string | null {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Most pipelines never need it, on any of their threads.
  const { getDomain } = require('tldts') as typeof Tldts;
  // With private suffixes, two blogs of one hosting service are two sites.
  const siteOf = (host: string): string => getDomain(host, { allowPrivateDomains: true }) ?? host.replace(/^www\./, '');
  const ignored = [...ownHosts, ...DETOURS];
  return (referrer, pageUrl) => {
    const [from, to] = [hostOf(referrer), hostOf(pageUrl)];
    if (from === null || (to !== null && siteOf(from) === siteOf(to))) return null;
    return ignored.some((host) => from === host || from.endsWith(`.${host}`)) ? null : from.replace(/^www\./, '');
  };
}

export function sourceReader(ownHosts: readonly string[]): (referrer: string, pageUrl: string) => string | null {
  const outsideHostOf = outsideHostReader(ownHosts);
  return (referrer, pageUrl) =>
    queryOf(pageUrl)?.utm_source?.slice(0, MAX_SOURCE_CHARACTERS) ?? outsideHostOf(referrer, pageUrl);
}
