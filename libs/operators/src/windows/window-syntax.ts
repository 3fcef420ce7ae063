import { DURATION_MS, exactlyOneOf, POSITIVE_DURATION_MS, TEXT } from '@windrow/plan';
import * as z from 'zod';

export const WINDOW_CHOICES = ['tumbling', 'hopping', 'session', 'sliding'] as const;

export const WINDOW = z
  .strictObject({
    tumbling: POSITIVE_DURATION_MS.optional().describe('Windows of this size, end to end.'),
    hopping: POSITIVE_DURATION_MS.optional().describe('Windows of this size, which overlap. Needs "every".'),
    session: POSITIVE_DURATION_MS.optional().describe("A visitor's events, until a gap longer than this."),
    sliding: POSITIVE_DURATION_MS.optional().describe("Windows of this size, one for each set of a visitor's events."),
    every: POSITIVE_DURATION_MS.optional().describe('How often a hopping window begins.'),
    grace: DURATION_MS.prefault('1m').describe('How long a window waits for events that are out of order.'),
    timeZone: TEXT.optional().describe('An IANA zone, such as Asia/Kolkata, to whose midnight the windows align.'),
  })
  .meta({ ...exactlyOneOf(WINDOW_CHOICES), dependencies: { hopping: ['every'], every: ['hopping'] } });
