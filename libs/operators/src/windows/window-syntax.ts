import {
  DURATION,
  DURATION_MS,
  DURATION_RULE,
  exactlyOneOf,
  expecting,
  parseDuration,
  POSITIVE_DURATION_MS,
  TEXT,
} from '@windrow/plan';
import { CALENDARS, type CalendarUnit } from '@windrow/windows';
import * as z from 'zod';

export const WINDOW_CHOICES = ['tumbling', 'hopping', 'session', 'sliding'] as const;

const CALENDAR_UNITS = new Map(Object.entries(CALENDARS).map(([unit, { written }]) => [written, unit as CalendarUnit]));
const A_SIZE = expecting(`a calendar's week (1w), month (1mo) or quarter (3mo), or ${DURATION_RULE}`);

const TUMBLING_SIZE = z
  .string(A_SIZE)
  .refine((written) => CALENDAR_UNITS.has(written) || parseDuration(written) !== undefined, A_SIZE)
  .refine((written) => parseDuration(written) !== 0, 'must be longer than zero.')
  .meta({ pattern: `${DURATION.source}|^(${[...CALENDAR_UNITS.keys()].join('|')})$` })
  .transform((written) => CALENDAR_UNITS.get(written) ?? (parseDuration(written) as number));

export const WINDOW = z
  .strictObject({
    tumbling: TUMBLING_SIZE.optional().describe(
      "Windows of this size, end to end. 1w, 1mo and 3mo are the calendar's weeks from Monday, months and quarters.",
    ),
    hopping: POSITIVE_DURATION_MS.optional().describe('Windows of this size, which overlap. Needs "every".'),
    session: POSITIVE_DURATION_MS.optional().describe("A visitor's events, until a gap longer than this."),
    sliding: POSITIVE_DURATION_MS.optional().describe("Windows of this size, one for each set of a visitor's events."),
    every: POSITIVE_DURATION_MS.optional().describe('How often a hopping window begins.'),
    grace: DURATION_MS.prefault('1m').describe('How long a window waits for events that are out of order.'),
    timeZone: TEXT.optional().describe('An IANA zone, such as Asia/Kolkata, to whose midnight the windows align.'),
  })
  .meta({ ...exactlyOneOf(WINDOW_CHOICES), dependencies: { hopping: ['every'], every: ['hopping'] } });
