// The keys of a pipeline file, but for those of operators, which each kind declares for itself.
import { type DerivationName, DERIVATIONS, MAX_EXPRESSION_CHARACTERS, MAX_PATTERN_CHARACTERS } from '@windrow/fields';
import { OPERATOR_KINDS } from '@windrow/operators';
import {
  ANY_PREDICATE,
  DURATION_MS,
  exactlyOneOf,
  expecting,
  namedSections,
  nameList,
  nested,
  oneOf,
  POSITIVE_DURATION_MS,
  PREDICATE,
  TEXT,
} from '@windrow/plan';
import * as z from 'zod';

const MAX_PARTITIONS = 256;
const MAX_TOPICS = 100;
const MAX_FIELDS = 500;
const MAX_PREDICATES = 500;
const MAX_PATH_CHARACTERS = 1000;
const MAX_SOURCES = 16;
const MAX_BRANCHES = 200;
const MAX_OWN_HOSTS = 100;
const MAX_LOOKUPS = 16;
const MAX_LOOKUP_FIELDS = 100;

const PATH = TEXT.max(MAX_PATH_CHARACTERS, `may have up to ${MAX_PATH_CHARACTERS} characters.`);
const PATTERN = TEXT.max(MAX_PATTERN_CHARACTERS, `may have up to ${MAX_PATTERN_CHARACTERS} characters.`);
const FLAG = z.boolean(expecting('true or false'));
const SOURCE = z.union([
  PATH,
  z.strictObject({ header: PATH }),
  z.strictObject({ kafka: z.enum(['key', 'topic']) }),
  z.strictObject({ envelope: PATH }),
]);
const A_SOURCE = expecting(
  `a path of up to ${MAX_PATH_CHARACTERS} characters, { header: NAME }, { kafka: key }, { kafka: topic }, { envelope: PATH }, or a list of up to ${MAX_SOURCES} of these`,
);
const A_COUNT = expecting(`a whole number from 1 to ${MAX_PARTITIONS}`);

export const INPUT = z.strictObject({
  topics: nameList('clicks', 1, MAX_TOPICS).describe('The Kafka topics to read.'),
  visitor: TEXT.optional().describe(
    'The text field that says whose event it is. It may be left out if no table needs it.',
  ),
  anonymous: FLAG.optional().describe('Admits events without a visitor. Tables that need one skip them.'),
  time: PATH.default('timestamp').describe("The key, path or declared field that holds an event's time."),
  timeZone: TEXT.optional().describe('The IANA zone of times that name none. By default, UTC.'),
  timeFormat: TEXT.optional().describe('Unicode date letters, such as yyMMddHH, for times that are not read unaided.'),
  split: z
    .union([PATH, z.literal(true)], expecting('a path or true'))
    .optional()
    .describe('The path of an array of events inside each record, or true if the record is one.'),
  ownHosts: nameList('shop.example', 0, MAX_OWN_HOSTS)
    .optional()
    .describe('With their subdomains, never a source of traffic.'),
  id: TEXT.optional().describe("The text field by which a visitor's repeated event is a duplicate."),
  dedupeWithin: POSITIVE_DURATION_MS.prefault('1h').describe('For how much stream time an id is remembered.'),
  where: PREDICATE.optional().describe('Events that fail this are counted as filtered.'),
  maxFuture: DURATION_MS.prefault('1h').describe('An event further than this ahead of its arrival is invalid.'),
  idleAfter: POSITIVE_DURATION_MS.prefault('1m').describe('How long windows wait for a partition that is empty.'),
});

export const BRANCH = z.strictObject({
  when: PREDICATE.describe('The first branch for which this holds gives the value.'),
  then: z.custom<unknown>((value) => value !== undefined).describe("A value of the field's type."),
});

export const FIELD = z.strictObject({
  type: oneOf('text', 'integer', 'decimal', 'boolean', 'map').describe(
    'A value of another type makes its event invalid.',
  ),
  from: z
    .union([SOURCE, z.array(SOURCE).min(1, A_SOURCE).max(MAX_SOURCES, A_SOURCE).readonly()], A_SOURCE)
    .optional()
    .describe(
      "The key or path in the event, such as geo.country, or a list of them to try. By default, the field's name.",
    ),
  derive: oneOf(...(Object.keys(DERIVATIONS) as DerivationName[]))
    .optional()
    .describe('Works the value out from a user agent, a URL, a referrer or a time.'),
  url: PATH.optional().describe("For traffic_type and source: where the page's URL is."),
  referrer: PATH.optional().describe('For traffic_type and source: where the referrer is.'),
  timeZone: TEXT.optional().describe("For hour_of_day and day_of_week. By default, the input's."),
  extract: PATTERN.optional().describe("Keeps the first group of this pattern's first match, or else gives null."),
  replace: z
    .array(
      z.string(expecting('text')).max(MAX_PATTERN_CHARACTERS, 'is too long.'),
      expecting('a pattern and its replacement'),
    )
    .length(2, "must be a pattern and its replacement, as in ['\\d+', ':id'].")
    .readonly()
    .optional()
    .describe('A pattern, and what replaces each of its matches. $1 is the first group.'),
  lower: FLAG.optional().describe('Puts the text in lower case.'),
  case: z
    .array(nested('branch', BRANCH), expecting('a list, such as [{ when: { size: { gte: 100 } }, then: large }]'))
    .min(1, 'cannot be empty.')
    .max(MAX_BRANCHES, `may have up to ${MAX_BRANCHES} branches.`)
    .readonly()
    .optional()
    .describe('Chooses a value by tests of other fields. If none holds, the default.'),
  compute: TEXT.max(MAX_EXPRESSION_CHARACTERS, `may have up to ${MAX_EXPRESSION_CHARACTERS} characters.`)
    .optional()
    .describe('Exact arithmetic on other fields, with + - * / and brackets.'),
  lookup: TEXT.optional().describe('A lookup and one of its fields, as in products.category.'),
  by: TEXT.optional().describe('For lookup: the text or integer field whose value is the key.'),
  bucket: z
    .unknown()
    .meta({ type: ['number', 'string'] })
    .optional()
    .describe('Rounds an integer or a decimal down to a multiple of this.'),
  default: z.unknown().optional().describe('Stands in for an absent, null or empty value.'),
});

export const LOOKUP_FIELD = z.strictObject({
  type: FIELD.shape.type.describe('A record with a value of another type is skipped, and a file with one is refused.'),
  from: PATH.optional().describe("The key, path or column. By default, the field's name."),
});

export const LOOKUP = z
  .strictObject({
    topic: TEXT.optional().describe("A Kafka topic. Each record is a version of the record's key."),
    file: PATH.optional().describe('A small CSV, JSON or NDJSON file, relative to the pipeline file.'),
    key: PATH.optional().describe("The column or path of a file's keys."),
    fields: namedSections('lookupField', z.union([FIELD.shape.type, LOOKUP_FIELD]), [1, MAX_LOOKUP_FIELDS]).describe(
      'The values to keep for each key.',
    ),
  })
  .meta({ ...exactlyOneOf(['topic', 'file']), dependencies: { file: ['key'], key: ['file'] } });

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
    .describe('How many tasks share the state. At first, by default, as many as the widest input has, and at least 4.'),
  lookups: namedSections('lookup', LOOKUP, [0, MAX_LOOKUPS])
    .optional()
    .describe('Tables of values by key, for fields to look up.'),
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
