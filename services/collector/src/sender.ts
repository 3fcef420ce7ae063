import type { IncomingHttpHeaders } from 'node:http';
import type { Raw } from './raw-json';

const COUNTRY_HEADERS = ['cf-ipcountry', 'cloudfront-viewer-country', 'x-vercel-ip-country', 'x-country-code'];
/** Two letters, but not those that stand for "unknown". */
const COUNTRY = /^(?!XX|ZZ)[A-Z]{2}$/;
const MAX_USER_AGENT_CHARACTERS = 1000;

/** What a request's headers say of its visitor. Its address is never looked at. */
export interface Sender {
  readonly userAgent?: Raw;
  readonly country?: Raw;
}

export function senderOf(headers: IncomingHttpHeaders): Sender {
  const agent = (headers['user-agent'] ?? '').slice(0, MAX_USER_AGENT_CHARACTERS).replace(/[^ -~]/g, '');
  // The name of a server's HTTP library says nothing of the visitor, and would mark every event as a bot's.
  const isBrowser = agent !== '' && (agent.startsWith('Mozilla/') || headers.origin !== undefined);
  const country = COUNTRY_HEADERS.map((name) => String(headers[name]).toUpperCase()).find((code) => COUNTRY.test(code));
  return { userAgent: isBrowser ? JSON.stringify(agent) : undefined, country: country && `"${country}"` };
}

/** A Bearer token, or the user name of Basic authentication, which is where Segment's libraries put a key. */
export function keyInHeaders({ authorization = '' }: IncomingHttpHeaders): string | undefined {
  const [, scheme, token] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  return scheme?.toLowerCase() === 'basic' ? Buffer.from(token, 'base64').toString().split(':')[0] : token;
}
