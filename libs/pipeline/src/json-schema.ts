// The pipeline file as a JSON Schema, for editors. What depends on a pipeline's own names is left to the compiler.
import { OPERATOR_KINDS } from '@windrow/operators';
import { referenceTo, SECTIONS } from '@windrow/plan';
import { OPERATOR_NAMES } from '@windrow/predicates';
import * as z from 'zod';
import { PIPELINE } from './syntax';

type JsonSchema = Record<string, unknown>;

export function pipelineJsonSchema(): JsonSchema {
  const sections = Array.from(SECTIONS, ([name, schema]) => [name, jsonSchemaOf(schema)]);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Windrow pipeline',
    ...jsonSchemaOf(PIPELINE),
    patternProperties: { '^\\$schema$': { type: 'string' } },
    anyOf: OPERATOR_KINDS.map(({ key }) => ({ required: [key] })),
    definitions: { ...Object.fromEntries(sections), predicate: predicate() },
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
      and: { description: 'All of these hold.', ...listOf(referenceTo('predicate')) },
      or: { description: 'One of these holds.', ...listOf(referenceTo('predicate')) },
      not: { description: 'This does not hold.', ...referenceTo('predicate') },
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

function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const json = { ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' }) };
  delete json.$schema;
  return json;
}
