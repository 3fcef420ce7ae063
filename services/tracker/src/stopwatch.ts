/** A page that was left open on a desk was not read for all that time. */
const MAX_SECONDS = 30 * 60;

let unreportedMs = 0;
let lastReadAtMs = performance.now();
let wasVisible = !document.hidden;

/**
 * The whole seconds for which the page has been visible since the last call. Fractions carry over, so that they add
 * up. Call it whenever the page is hidden or shown.
 */
export function takeSeconds(): number {
  const nowMs = performance.now();
  if (wasVisible) unreportedMs += nowMs - lastReadAtMs;
  lastReadAtMs = nowMs;
  wasVisible = !document.hidden;
  const seconds = Math.floor(unreportedMs / 1000);
  unreportedMs %= 1000;
  return Math.min(seconds, MAX_SECONDS);
}
