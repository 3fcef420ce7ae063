import type { CalendarUnit } from './window-spec';

const DAY_MS = 86_400_000;
const WEEK_MS = 7 * DAY_MS;
const FIRST_MONDAY_MS = Date.UTC(1970, 0, 5);

/** The periods of one unit, numbered from 1970. Its times are wall times, so no change of clocks disturbs them. */
export interface Calendar {
  /** As a pipeline file gives the size. */
  readonly written: string;
  readonly longestMs: number;
  startOf(index: number): number;
  indexAt(wallMs: number): number;
}

export const CALENDARS: Readonly<Record<CalendarUnit, Calendar>> = {
  week: {
    written: '1w',
    longestMs: WEEK_MS,
    startOf: (index) => FIRST_MONDAY_MS + index * WEEK_MS,
    indexAt: (wallMs) => Math.floor((wallMs - FIRST_MONDAY_MS) / WEEK_MS),
  },
  month: inMonths(1, 31),
  quarter: inMonths(3, 92),
};

function inMonths(months: number, longestDays: number): Calendar {
  return {
    written: `${months}mo`,
    longestMs: longestDays * DAY_MS,
    startOf: (index) => Date.UTC(1970, index * months),
    indexAt(wallMs) {
      const wall = new Date(wallMs);
      return Math.floor(((wall.getUTCFullYear() - 1970) * 12 + wall.getUTCMonth()) / months);
    },
  };
}
