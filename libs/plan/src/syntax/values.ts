// The parts from which the sections of a pipeline file are declared. A section is a strict zod object with a description
// on each key, and is the only list of those keys: the checks, the editor's schema and the package's types all come from
// it. Each message follows the name of its key. `meta` tells the JSON Schema what a refinement checks.
import { isMapping, quote, suggest } from '@windrow/predicates';
import * as z from 'zod';
import { DURATION, formatDuration, MAX_DURATION_MS, parseDuration } from './durations';

/** Each section becomes a definition in the editor's schema, and a type of the package. */
export const SECTIONS = new Map<string, z.ZodType>();

/** A section inside another. It passes unchecked here, and gets a `Section` of its own, so that no fault hides another. */
export function nested<Schema extends z.ZodType>(name: string, schema: Schema): z.ZodType<unknown, z.input<Schema>> {
  SECTIONS.set(name, schema);
  return z.custom<z.input<Schema>>((value) => value !== undefined).meta(referenceTo(name));
}

/** Sections under names of the author's choosing. */
export function namedSections<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  [least, most]: readonly [number, number],
): z.ZodType<Record<string, unknown>, Record<string, z.input<Schema>>> {
  SECTIONS.set(name, schema);
  return z
    .custom<Record<string, z.input<Schema>>>(isMapping, expecting('a mapping of names to definitions'))
    .refine((entries) => Object.keys(entries).length >= least, 'cannot be empty.')
    .refine((entries) => Object.keys(entries).length <= most, `may have up to ${most} entries.`)
    .meta({ type: 'object', minProperties: least, maxProperties: most, additionalProperties: referenceTo(name) });
}

/** The `$ref` is wrapped, since draft 7 ignores whatever stands beside it, descriptions included. */
export function referenceTo(name: string): Record<string, unknown> {
  return { allOf: [{ $ref: `#/definitions/${name}` }] };
}

export function exactlyOneOf(keys: readonly string[]): Record<string, unknown> {
  return { oneOf: keys.map((key) => ({ required: [key] })) };
}

export function expecting(what: string): { error: (issue: { input?: unknown }) => string } {
  return { error: ({ input }) => `must be ${what}, but is ${quote(input)}.` };
}

export function oneOf<const Choice extends string>(...choices: Choice[]): z.ZodType<Choice, Choice> {
  return z.enum(choices, { error: ({ input }) => `cannot be ${quote(input)}. ${suggest(String(input), choices)}` });
}

export function nameList(example: string, least: number, most: number): z.ZodType<string[], readonly string[]> {
  return z
    .array(TEXT, expecting(`a list, such as [${example}]`))
    .min(least, 'cannot be empty.')
    .max(most, `may list up to ${most} names.`);
}

export const TEXT = z.string(expecting('text')).min(1, 'cannot be empty.');

/** Its keys are the pipeline's own field names, so only `Scope.predicate` can check it. */
export const ANY_PREDICATE = z.custom<Readonly<Record<string, unknown>>>();
export const PREDICATE = nested('predicate', ANY_PREDICATE);

export const DURATION_RULE = `a whole number and ms, s, m, h or d (as in 30s), up to ${formatDuration(MAX_DURATION_MS)}`;
const A_DURATION = expecting(DURATION_RULE);
export const DURATION_MS = z
  .string(A_DURATION)
  .refine((written) => parseDuration(written) !== undefined, A_DURATION)
  .meta({ pattern: DURATION.source })
  .transform((written) => parseDuration(written) as number);
export const POSITIVE_DURATION_MS = DURATION_MS.refine((value) => value > 0, 'must be longer than zero.');
