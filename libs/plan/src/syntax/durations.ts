export const DAY_MS = 86_400_000;
export const MAX_DURATION_MS = 3650 * DAY_MS;
export const DURATION = /^(\d+)(ms|s|m|h|d)$/;

/** `formatDuration` needs the largest first. */
const UNITS_MS = { d: DAY_MS, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const SPOKEN_UNITS = Object.entries({
  year: 365 * DAY_MS,
  day: DAY_MS,
  hour: UNITS_MS.h,
  minute: UNITS_MS.m,
  second: UNITS_MS.s,
});

/** A whole number and a unit, such as `30m`, of at most `MAX_DURATION_MS`. */
export function parseDuration(text: string): number | undefined {
  const match = DURATION.exec(text);
  if (match === null) return undefined;
  const durationMs = Number(match[1]) * UNITS_MS[match[2] as keyof typeof UNITS_MS];
  return durationMs <= MAX_DURATION_MS ? durationMs : undefined;
}

/** In the largest unit that keeps the number whole, so that `parseDuration` reads it back. */
export function formatDuration(durationMs: number): string {
  const wholeMs = Math.round(durationMs);
  if (wholeMs === 0) return '0s';
  const [unit, unitMs] = Object.entries(UNITS_MS).find(([, size]) => wholeMs % size === 0) ?? ['ms', 1];
  return `${wholeMs / unitMs}${unit}`;
}

/** As a person would say it, such as `22 days 16 hours`: the largest unit, and what fills the next one whole. */
export function describeDuration(durationMs: number): string {
  const largest = SPOKEN_UNITS.findIndex(([, unitMs]) => durationMs >= unitMs);
  if (largest < 0) return `${Math.round(durationMs)} ms`;
  return SPOKEN_UNITS.slice(largest, largest + 2)
    .flatMap(([noun, unitMs], index) => {
      const count = Math.floor((index === 0 ? durationMs : durationMs % SPOKEN_UNITS[largest][1]) / unitMs);
      return count === 0 ? [] : `${count} ${noun}${count === 1 ? '' : 's'}`;
    })
    .join(' ');
}
