export const MAX_URL_BYTES = 8192;
const MAX_HOST_CHARACTERS = 253;
/** Well under the limit on a row's key, so that grouping by a path cannot make an event invalid. */
const MAX_PATH_CHARACTERS = 1000;
const MAX_PARAMETERS = 100;

/** Stands in for the host of a URL that has none. */
const NO_HOST = 'none.invalid';
const STARTS_WITH_HOST = /^[\w-]+(\.[\w-]+)+(:\d+)?([/?#]|$)/;
const BARE_QUERY = /^[^/?#:&=\s]+=/;
const UNRESERVED = /[\w.~-]/;

export function hostOf(text: string): string | null {
  const host = parseUrl(text)?.hostname.toLowerCase();
  return !host || host === NO_HOST || host.length > MAX_HOST_CHARACTERS ? null : host;
}

/** Percent-encoded, as a browser sends it. */
export function pathOf(text: string): string | null {
  return parseUrl(text)?.pathname.slice(0, MAX_PATH_CHARACTERS) || null;
}

/** The path as one would group by it: with a `#/` route, without a trailing slash, and with one spelling of each escape. */
export function pageOf(text: string): string | null {
  const url = parseUrl(text);
  if (url === undefined || !url.pathname.startsWith('/')) return url?.hostname ? '/' : null;
  const route = /^#!?(\/[^?]*)/.exec(url.hash)?.[1].replace(/\/+$/, '');
  const page = route ? `${url.pathname}#${route}` : url.pathname.replace(/\/+$/, '') || '/';
  return page
    .replace(/(%[\da-f]{2})+/gi, readable)
    .slice(0, MAX_PATH_CHARACTERS / 2)
    .replace(/\p{Surrogate}$/u, '');
}

/** Letters and digits of any script are decoded. Other escapes, which may differ in meaning, only get capitals. */
function readable(escapes: string): string {
  try {
    const isLetter = (it: string): boolean => UNRESERVED.test(it) || /[\p{L}\p{M}\p{N}]/u.test(it);
    const escape = (it: string): string => Buffer.from(it).toString('hex').toUpperCase().replace(/../g, '%$&');
    return Array.from(decodeURIComponent(escapes), (it) => (isLetter(it) ? it : escape(it))).join('');
  } catch {
    return escapes.toUpperCase();
  }
}

/** Decoded, with those of a `#/` route. As in any map, empty values are dropped and the last of a repeated name counts. */
export function queryOf(text: string): Record<string, string> | null {
  const url = parseUrl(BARE_QUERY.test(text) ? `?${text}` : text);
  const ofRoute = new URLSearchParams(/\?(.*)/s.exec(url?.hash ?? '')?.[1]);
  const pairs = [...ofRoute, ...(url?.searchParams ?? [])]
    // Postgres cannot store a NUL.
    .filter(([name, value]) => name !== '' && value !== '' && !`${name}${value}`.includes('\0'))
    .slice(0, MAX_PARAMETERS);
  return pairs.length === 0 ? null : Object.fromEntries(pairs);
}

/** Also takes what producers often send for a URL: `/cart?step=2`, and `example.com/cart`. */
function parseUrl(text: string): URL | undefined {
  // One that was cut at the limit loses its last parameter, which must not pass for a whole one.
  if (Buffer.byteLength(text) >= MAX_URL_BYTES && text.includes('?')) {
    text = text.slice(0, Math.max(text.indexOf('?'), text.lastIndexOf('&')));
  }
  if (STARTS_WITH_HOST.test(text)) text = `//${text}`;
  const base = /^[/?]/.test(text) ? `https://${NO_HOST}` : undefined;
  try {
    return text === '' ? undefined : new URL(text, base);
  } catch {
    return undefined;
  }
}
