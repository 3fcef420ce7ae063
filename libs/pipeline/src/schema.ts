// The keys of each section of a pipeline file, and the shapes of their values. Sections are checked one by one, each
// as a strict object, so that a fault in one hides nothing in another. Each message follows the name of its key.
// `meta` tells the JSON Schema what a refinement checks.

import { type DerivationName, DERIVATIONS } from '@windrow/events';
import { isMapping, quote, suggest } from '@windrow/predicates';
import { z } from 'zod';
import { DURATION, formatDuration, MAX_DURATION_MS, parseDuration } from './durations';

const MAX_PARTITIONS = 256;
const MAX_TOPICS = 100;
const MAX_FIELDS = 500;
const MAX_PREDICATES = 500;
const MAX_TABLES = 100;
/** With their helper columns, this many stay well under the 1,600 that a Postgres table may have. */
const MAX_COLUMNS = 200;
const MAX_GROUP_BY = 16;
const MAX_PATH_CHARACTERS = 1000;

function expecting(what: string): { error: (issue: { input?: unknown }) => string } {
  return { error: ({ input }) => `must be ${what}, but is ${quote(input)}.` };
}

function oneOf<const Choice extends string>(...choices: Choice[]): z.ZodType<Choice> {
  return z.enum(choices, { error: ({ input }) => `cannot be ${quote(input)}. ${suggest(String(input), choices)}` });
}

function names(example: string, least: number, most: number): z.ZodType<string[]> {
  return z
    .array(text, expecting(`a list, such as [${example}]`))
    .min(least, 'cannot be empty.')
    .max(most, `may list up to ${most} names.`);
}

/** Sections under names of the author's choosing. */
function named(least: number, most: number): z.ZodType<Record<string, unknown>> {
  return z
    .custom<Record<string, unknown>>(isMapping, expecting('a mapping of names to definitions'))
    .refine((entries) => Object.keys(entries).length >= least, 'cannot be empty.')
    .refine((entries) => Object.keys(entries).length <= most, `may have up to ${most} entries.`)
    .meta({ type: 'object', minProperties: least, maxProperties: most });
}

const text = z.string(expecting('text')).min(1, 'cannot be empty.');
const eventPath = text.max(MAX_PATH_CHARACTERS, `may have up to ${MAX_PATH_CHARACTERS} characters.`);
const section = z.custom<unknown>((value) => value !== undefined);
const predicate = z.unknown().optional();

const aDuration = expecting(
  `a whole number and ms, s, m, h or d (as in 30s), up to ${formatDuration(MAX_DURATION_MS)}`,
);
const durationMs = z
  .string(aDuration)
  .refine((written) => parseDuration(written) !== undefined, aDuration)
  .meta({ pattern: DURATION.source })
  .transform((written) => parseDuration(written) as number);
const positiveDurationMs = durationMs.refine((value) => value > 0, 'must be longer than zero.');

const aPartitionCount = expecting(`a whole number from 1 to ${MAX_PARTITIONS}`);

export const PIPELINE = z.strictObject({
  name: text,
  input: section,
  flushEvery: positiveDurationMs.prefault('5s'),
  retainRejects: positiveDurationMs.prefault('30d'),
  partitions: z.int(aPartitionCount).min(1, aPartitionCount).max(MAX_PARTITIONS, aPartitionCount).optional(),
  fields: named(0, MAX_FIELDS).optional(),
  predicates: named(0, MAX_PREDICATES).optional(),
  tables: named(0, MAX_TABLES).optional(),
  campaigns: z.unknown().optional(),
});

export const CAMPAIGNS = z.strictObject({
  exposure: section,
  conversion: section,
  conversionWindow: durationMs.prefault('30d'),
  grace: durationMs.prefault('24h'),
  retain: positiveDurationMs.optional(),
});

export const INPUT = z.strictObject({
  topics: names('clicks', 1, MAX_TOPICS),
  visitor: text,
  time: eventPath.default('timestamp'),
  id: text.optional(),
  dedupeWithin: positiveDurationMs.prefault('1h'),
  where: predicate,
  maxFuture: durationMs.prefault('1h'),
  idleAfter: positiveDurationMs.prefault('1m'),
});

export const FIELD = z.strictObject({
  type: oneOf('text', 'integer', 'decimal', 'boolean', 'map'),
  from: eventPath.optional(),
  derive: oneOf(...(Object.keys(DERIVATIONS) as DerivationName[])).optional(),
  url: eventPath.optional(),
  referrer: eventPath.optional(),
  bucket: z.unknown().optional(),
  default: z.unknown().optional(),
});

export const TABLE = z.strictObject({
  groupBy: names('url', 0, MAX_GROUP_BY),
  window: section,
  write: oneOf('updates', 'final').default('updates'),
  retain: positiveDurationMs.optional(),
  where: predicate,
  columns: named(1, MAX_COLUMNS),
});

export const WINDOW = z.strictObject({
  tumbling: positiveDurationMs.optional(),
  hopping: positiveDurationMs.optional(),
  session: positiveDurationMs.optional(),
  every: positiveDurationMs.optional(),
  grace: durationMs.prefault('1m'),
  timeZone: text.optional(),
});

export const COLUMN = z.strictObject({
  count: oneOf('events', 'visitors').optional(),
  sum: text.optional(),
  min: text.optional(),
  max: text.optional(),
  mean: text.optional(),
  first: text.optional(),
  last: text.optional(),
  where: predicate,
});
