import { CALENDARS } from './calendar';
import { TimeZone } from './time-zone';

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;

export const STEPS = ['minute', 'hour', 'day', 'week', 'month', 'quarter'] as const;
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
  const wallMs = fromMs + zone.offsetMs(fromMs);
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
      return () => zone.firstInstantAt(floorTo(wallMs, DAY_MS) + index++ * DAY_MS);
    default: {
      const calendar = CALENDARS[step];
      return () => zone.firstInstantAt(calendar.startOf(calendar.indexAt(wallMs) + index++));
    }
  }
}

function floorTo(timeMs: number, unitMs: number): number {
  return Math.floor(timeMs / unitMs) * unitMs;
}
