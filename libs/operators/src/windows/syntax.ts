import { AGGREGATES, BUILT_IN_KINDS, type BuiltInKind } from '@windrow/aggregates';
import {
  DURATION_MS,
  exactlyOneOf,
  namedSections,
  nameList,
  nested,
  oneOf,
  POSITIVE_DURATION_MS,
  PREDICATE,
  TEXT,
} from '@windrow/plan';
import * as z from 'zod';

/** With their helper columns, this many stay well under the 1,600 that a Postgres table may have. */
const MAX_COLUMNS = 200;
const MAX_GROUP_BY = 16;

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

const COUNTS = BUILT_IN_KINDS.filter((kind) => AGGREGATES[kind].takes.length === 0);
const MEASURES = BUILT_IN_KINDS.filter((kind) => !COUNTS.includes(kind));

export const COLUMN_CHOICES = ['count', ...MEASURES] as const;

export const COLUMN = z
  .strictObject({
    count: oneOf(...COUNTS)
      .optional()
      .describe(COUNTS.map((kind) => `${kind}: ${AGGREGATES[kind].description}`).join(' ')),
    ...(Object.fromEntries(
      MEASURES.map((kind) => [kind, TEXT.optional().describe(AGGREGATES[kind].description)]),
    ) as Record<BuiltInKind, z.ZodOptional<typeof TEXT>>),
    where: PREDICATE.optional().describe('The column ignores events that fail this.'),
  })
  .meta(exactlyOneOf(COLUMN_CHOICES));

export const TABLE = z.strictObject({
  each: TEXT.max(1000, 'is too long.')
    .optional()
    .describe('The path of an array. Each of its elements counts as an event.'),
  groupBy: nameList('url', 0, MAX_GROUP_BY).describe(
    'The fields that key a row. An event in which one is null is skipped.',
  ),
  window: nested('window', WINDOW).describe('The span of time that a row covers.'),
  write: oneOf('updates', 'final')
    .default('updates')
    .describe('With final, a row is written only when its window completes, or the input goes idle or drains.'),
  retain: POSITIVE_DURATION_MS.optional().describe('How long Postgres keeps a complete row. By default, for ever.'),
  where: PREDICATE.optional().describe('The table skips events that fail this.'),
  columns: namedSections('column', COLUMN, [1, MAX_COLUMNS]).describe('What to compute for each row, by name.'),
  having: PREDICATE.optional().describe('A row exists only while its columns and groupBy fields pass this.'),
});
