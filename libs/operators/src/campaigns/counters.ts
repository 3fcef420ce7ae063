import { type Exact, multiplyExact } from '@windrow/events';
import type { Entry } from './attribution';

const MINUTE_MS = 60_000;

/** What one entry adds to one of its campaign's counters. */
export interface Booking {
  readonly minuteMs: number;
  readonly variation: string;
  /** With a null goal, the amounts are hits and excluded. Otherwise they are conversions, revenue and its square. */
  readonly goal: string | null;
  readonly amounts: readonly Exact[];
}

/**
 * The counters are the sum of all entries' bookings. So whatever happens to an entry, the increment is its new
 * bookings less its old ones: a second purchase adds new² − old², and an earlier exposure moves everything.
 */
export function bookingsOf({ first, excluded, goals }: Entry): Booking[] {
  const place = { minuteMs: first.timeMs - (first.timeMs % MINUTE_MS), variation: first.variation };
  if (excluded) return [{ ...place, goal: null, amounts: [0, 1] }];
  return [
    { ...place, goal: null, amounts: [1, 0] },
    ...[...goals].map(([goal, { revenue }]) => ({
      ...place,
      goal,
      amounts: [1, revenue, multiplyExact(revenue, revenue)],
    })),
  ];
}
