export const MAX_URL_BYTES = 8192;
const MAX_HOST_CHARACTERS = 253;
/** Well under the limit on a row's key, so that grouping by a path cannot make an event invalid. */
const MAX_PATH_CHARACTERS = 1000;
const MAX_PARAMETERS = 100;

/** Stands in for the host of a URL that has none. */
const NO_HOST = 'none.invalid';
const STARTS_WITH_HOST = /^[\w-]+(\.[\w-]+)+(:\d+)?([/?#]|$)/;

export function hostOf(text: string): string | null {
  const host = parseUrl(text)?.hostname.toLowerCase();
  return !host || host === NO_HOST || host.length > MAX_HOST_CHARACTERS ? null : host;
}

/** Percent-encoded, as a browser sends it. */
export function pathOf(text: string): string | null {
  return parseUrl(text)?.pathname.slice(0, MAX_PATH_CHARACTERS) || null;
}

/** Decoded. As in any map, empty values are dropped and the last of a repeated name counts. */
export function queryOf(text: string): Record<string, string> | null {
  const pairs = [...(parseUrl(text)?.searchParams ?? [])]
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
