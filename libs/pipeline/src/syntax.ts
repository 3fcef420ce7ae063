// The keys of a pipeline file, but for those of operators, which each kind declares for itself.
import { type DerivationName, DERIVATIONS } from '@windrow/events';
import { OPERATOR_KINDS } from '@windrow/operators';
import {
  ANY_PREDICATE,
  DURATION_MS,
  expecting,
  namedSections,
  nameList,
  nested,
  oneOf,
  POSITIVE_DURATION_MS,
  PREDICATE,
  TEXT,
} from '@windrow/plan';
import { z } from 'zod';

const MAX_PARTITIONS = 256;
const MAX_TOPICS = 100;
const MAX_FIELDS = 500;
const MAX_PREDICATES = 500;
const MAX_PATH_CHARACTERS = 1000;

const PATH = TEXT.max(MAX_PATH_CHARACTERS, `may have up to ${MAX_PATH_CHARACTERS} characters.`);
const A_COUNT = expecting(`a whole number from 1 to ${MAX_PARTITIONS}`);

export const INPUT = z.strictObject({
  topics: nameList('clicks', 1, MAX_TOPICS).describe('The Kafka topics to read.'),
  visitor: TEXT.describe('The text field that every event must have.'),
  time: PATH.default('timestamp').describe("The key, path or declared field that holds an event's time."),
  id: TEXT.optional().describe("The text field by which a visitor's repeated event is a duplicate."),
  dedupeWithin: POSITIVE_DURATION_MS.prefault('1h').describe('For how much stream time an id is remembered.'),
  where: PREDICATE.optional().describe('Events that fail this are counted as filtered.'),
  maxFuture: DURATION_MS.prefault('1h').describe('An event further than this ahead of its arrival is invalid.'),
  idleAfter: POSITIVE_DURATION_MS.prefault('1m').describe('How long windows wait for a partition that is empty.'),
});

export const FIELD = z.strictObject({
  type: oneOf('text', 'integer', 'decimal', 'boolean', 'map').describe(
    'A value of another type makes its event invalid.',
  ),
  from: PATH.optional().describe("The key or path in the event, such as geo.country. By default, the field's name."),
  derive: oneOf(...(Object.keys(DERIVATIONS) as DerivationName[]))
    .optional()
    .describe('Works the value out from a user agent, a URL or a referrer.'),
  url: PATH.optional().describe("For traffic_type: where the page's URL is."),
  referrer: PATH.optional().describe('For traffic_type: where the referrer is.'),
  bucket: z
    .unknown()
    .meta({ type: ['number', 'string'] })
    .optional()
    .describe('Rounds an integer or a decimal down to a multiple of this.'),
  default: z.unknown().optional().describe('Stands in for an absent, null or empty value.'),
});

type OperatorKeys = { [Kind in (typeof OPERATOR_KINDS)[number] as Kind['key']]: z.ZodOptional<Kind['syntax']> };

export const PIPELINE = z.strictObject({
  name: TEXT.describe("The Postgres schema, and the prefix of the pipeline's topics."),
  input: nested('input', INPUT).describe('Which events to read.'),
  flushEvery: POSITIVE_DURATION_MS.prefault('5s').describe('How often changed rows are written.'),
  retainRejects: POSITIVE_DURATION_MS.prefault('30d').describe('How long a row stays in the table of rejects.'),
  partitions: z
    .int(A_COUNT)
    .min(1, A_COUNT)
    .max(MAX_PARTITIONS, A_COUNT)
    .optional()
    .describe('Of the internal topics. Fixed at first start. By default as the widest input, and at least 4.'),
  fields: namedSections('field', z.union([FIELD.shape.type, FIELD]), [0, MAX_FIELDS])
    .optional()
    .describe('The fields to read. The rest of an event is ignored.'),
  predicates: namedSections('predicate', ANY_PREDICATE, [0, MAX_PREDICATES])
    .optional()
    .describe('Named predicates, for use as { is: name }.'),
  ...(Object.fromEntries(OPERATOR_KINDS.map(({ key, syntax }) => [key, syntax.optional()])) as OperatorKeys),
});

/** A pipeline as its author writes it: the shape of the file. */
export type PipelineDefinition = z.input<typeof PIPELINE>;
export type TableDefinition = NonNullable<PipelineDefinition['tables']>[string];
