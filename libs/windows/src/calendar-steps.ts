import { TimeZone } from './time-zone';

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;

export const STEPS = ['minute', 'hour', 'day', 'week', 'month'] as const;
export type Step = (typeof STEPS)[number];

/**
 * The instants at which a zone's steps begin, without end, from that of the step which holds `fromMs`. Weeks begin on
 * Monday. An hour that the clocks repeat is two steps, and an hour or a day that they skip is none.
 */
export function* stepBounds(step: Step, timeZone: string, fromMs: number): Generator<number, never> {
  const next = stepperOf(step, new TimeZone(timeZone), fromMs);
  let startMs = next();
  for (;;) {
    const endMs = next();
    if (endMs > fromMs && endMs > startMs) yield startMs;
    startMs = endMs;
  }
}

/** Gives the next bound at each call. The first is at or before `fromMs`, with a step to spare for a clock change. */
function stepperOf(step: Step, zone: TimeZone, fromMs: number): () => number {
  const wall = new Date(fromMs + zone.offsetMs(fromMs));
  const midnightMs = floorTo(wall.getTime(), DAY_MS);
  let index = -1;
  switch (step) {
    case 'minute':
      return () => floorTo(fromMs, MINUTE_MS) + index++ * MINUTE_MS;
    case 'hour': {
      // Not a fixed grid: some clocks change by half an hour.
      let boundMs = fromMs - 2 * HOUR_MS;
      return () => {
        const offsetMs = zone.offsetMs(boundMs);
        return (boundMs = floorTo(boundMs + offsetMs, HOUR_MS) + HOUR_MS - offsetMs);
      };
    }
    case 'day':
      return () => zone.firstInstantAt(midnightMs + index++ * DAY_MS);
    case 'week':
      return () => zone.firstInstantAt(midnightMs + (7 * index++ - ((wall.getUTCDay() + 6) % 7)) * DAY_MS);
    case 'month':
      return () => zone.firstInstantAt(new Date(midnightMs).setUTCMonth(wall.getUTCMonth() + index++, 1));
  }
}

function floorTo(timeMs: number, unitMs: number): number {
  return Math.floor(timeMs / unitMs) * unitMs;
}
