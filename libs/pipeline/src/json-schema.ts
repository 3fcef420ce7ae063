// The pipeline file as a JSON Schema, for editors. Keys, types, limits and defaults come from the zod schemas; this adds
// how the sections nest, and what each key means. What depends on a pipeline's own names is left to the compiler.

import { OPERATOR_NAMES } from '@windrow/predicates';
import { z } from 'zod';
import { CAMPAIGNS, COLUMN, FIELD, INPUT, PIPELINE, TABLE, WINDOW } from './schema';

type JsonSchema = Record<string, unknown>;
/** A key's description; and more of its schema, where zod leaves the value to be checked later. */
type Note = string | [description: string, more: JsonSchema];

export function pipelineJsonSchema(): JsonSchema {
  const where = (description: string): Note => [description, ref('predicate')];
  const field = section(FIELD, {
    type: 'What the values are. One of another type makes its event invalid.',
    from: "The key or path in the event, such as geo.country. By default, the field's name.",
    derive: 'Works the value out from a user agent, a URL or a referrer.',
    url: "For traffic_type: where the page's URL is.",
    referrer: 'For traffic_type: where the referrer is.',
    bucket: 'Rounds an integer or a decimal down to a multiple of this.',
    default: 'Stands in for an absent, null or empty value.',
  });

  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Windrow pipeline',
    ...section(PIPELINE, {
      name: "The Postgres schema, and the prefix of the pipeline's topics.",
      input: ['Which events to read.', ref('input')],
      flushEvery: 'How often changed rows are written.',
      retainRejects: 'How long a row stays in the table of rejects.',
      partitions: 'Of the internal topics. Fixed at first start. By default as the widest input, and at least 4.',
      fields: ['The fields to read. The rest of an event is ignored.', { additionalProperties: ref('field') }],
      predicates: ['Named predicates, for use as { is: name }.', { additionalProperties: ref('predicate') }],
      tables: ['The tables to keep in Postgres, by name.', { additionalProperties: ref('table') }],
      campaigns: ['Counts exposures and conversions of A/B tests.', ref('campaigns')],
    }),
    patternProperties: { '^\\$schema$': { type: 'string' } },
    anyOf: [{ required: ['tables'] }, { required: ['campaigns'] }],
    definitions: {
      input: section(INPUT, {
        topics: 'The Kafka topics to read.',
        visitor: 'The text field that every event must have.',
        time: "The key, path or declared field that holds an event's time.",
        id: "The text field by which a visitor's repeated event is a duplicate.",
        dedupeWithin: 'For how much stream time an id is remembered.',
        where: where('Events that fail this are counted as filtered.'),
        maxFuture: 'An event whose time is further than this ahead of its arrival is invalid.',
        idleAfter: 'How long a partition stays empty before windows complete without it.',
      }),
      field: { anyOf: [jsonSchemaOf(FIELD.shape.type), field] },
      table: section(TABLE, {
        groupBy: 'The fields that key a row. The table skips an event in which one is null.',
        window: ['The span of time that a row covers.', ref('window')],
        write: 'With final, a row is written only when its window completes, or the input goes idle or drains.',
        retain: 'How long Postgres keeps a row once it is complete. By default, for ever.',
        where: where('The table skips events that fail this.'),
        columns: ['What to compute for each row, by name.', { additionalProperties: ref('column') }],
      }),
      window: {
        ...section(WINDOW, {
          tumbling: 'Windows of this size, end to end.',
          hopping: 'Windows of this size, which overlap. Needs "every".',
          session: "A visitor's events, until a gap longer than this.",
          every: 'How often a hopping window begins.',
          grace: 'How long a window waits for events that are out of order.',
          timeZone: 'An IANA zone, such as Asia/Kolkata, to whose midnight the windows align.',
        }),
        ...exactlyOneOf(['tumbling', 'hopping', 'session']),
        dependencies: { hopping: ['every'], every: ['hopping'] },
      },
      column: {
        ...section(COLUMN, {
          count: 'The number of events, or the exact number of distinct visitors.',
          sum: "The exact sum of a field's values.",
          min: "A field's least value.",
          max: "A field's greatest value.",
          mean: "The mean of a field's values.",
          first: "A field's earliest value, by event time.",
          last: "A field's latest value, by event time.",
          where: where('The column ignores events that fail this.'),
        }),
        ...exactlyOneOf(Object.keys(COLUMN.shape).filter((key) => key !== 'where')),
      },
      campaigns: section(CAMPAIGNS, {
        exposure: where('The events that show a visitor a variation.'),
        conversion: where('The events that reach a goal.'),
        conversionWindow: "For how long after entering a campaign a visitor's conversions count.",
        grace: 'How long exposures and conversions may be out of order.',
        retain: 'For how long after their last exposure visitors are remembered. By default, for ever.',
      }),
      predicate: predicate(),
    },
  };
}

function predicate(): JsonSchema {
  const value = { anyOf: ['string', 'number', 'boolean'].map((type) => ({ type })) };
  const listOf = (items: JsonSchema): JsonSchema => ({ type: 'array', minItems: 1, items });
  const tests = Object.fromEntries(
    OPERATOR_NAMES.map((name) => [name, name === 'exists' ? { type: 'boolean' } : value]),
  );
  return {
    type: 'object',
    properties: {
      and: { description: 'All of these hold.', ...listOf(ref('predicate')) },
      or: { description: 'One of these holds.', ...listOf(ref('predicate')) },
      not: { description: 'This does not hold.', ...ref('predicate') },
      is: { description: 'The named predicate holds.', type: 'string' },
    },
    additionalProperties: {
      description: 'The field has this value, or one of these, or passes these tests.',
      anyOf: [
        value,
        listOf(value),
        { type: 'object', minProperties: 1, properties: tests, additionalProperties: false },
      ],
    },
  };
}

function section<Shape extends z.ZodRawShape>(
  schema: z.ZodObject<Shape>,
  notes: Partial<Record<keyof Shape, Note>>,
): JsonSchema {
  const json = jsonSchemaOf(schema);
  const properties = Object.entries(json.properties as Record<string, JsonSchema>).map(([key, property]) => {
    const [description, more] = [notes[key]].flat() as [string?, JsonSchema?];
    return [key, { description, ...property, ...more }];
  });
  return { ...json, properties: Object.fromEntries(properties) };
}

function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const json = { ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' }) };
  delete json.$schema;
  return json;
}

/** Wrapped, since draft 7 ignores whatever stands beside a `$ref`, descriptions included. */
function ref(name: string): JsonSchema {
  return { allOf: [{ $ref: `#/definitions/${name}` }] };
}

function exactlyOneOf(keys: readonly string[]): JsonSchema {
  return { oneOf: keys.map((key) => ({ required: [key] })) };
}
