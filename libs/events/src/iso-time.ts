const MINUTE_MS = 60_000;
const MAX_REMEMBERED_MINUTES = 4096;

/** By minute, such as `2026-01-05T12:00:`. */
const prefixes = new Map<number, string>();

/** `toISOString`, which takes a microsecond, for the two bounds of every row that is written. */
export function isoTime(timeMs: number): string {
  const minute = Math.floor(timeMs / MINUTE_MS);
  let prefix = prefixes.get(minute);
  if (prefix === undefined) {
    if (prefixes.size === MAX_REMEMBERED_MINUTES) prefixes.clear();
    prefixes.set(minute, (prefix = new Date(timeMs).toISOString().slice(0, -7)));
  }
  const digits = String(100_000 + timeMs - minute * MINUTE_MS);
  return `${prefix}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
}
