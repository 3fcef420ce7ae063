import type { FieldType } from '@windrow/events';
import { allInputsOf, type FieldSpec, isTransformed, sourcesOf, timeFieldOf } from '@windrow/fields';
import type { ExpectedKeys } from '@windrow/files';
import { eventKeysOf, keysOfField, timeKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';

/** What the reader of CSV needs to know of a pipeline. */
export function expectedKeysOf(plan: Plan): ExpectedKeys {
  const { input, fields } = plan;
  // A key that is read as a number and as text too is left as it was written.
  const typeAt = (key: string): FieldType => {
    const readers = fields.filter((field) => sourcesOf(field).includes(key));
    const types = readers.map((field) => (isTransformed(field) ? 'text' : field.type));
    return types.length === 0 || types.includes('text') ? 'text' : types[0];
  };
  return {
    visitor: keysOfField(plan, input.visitor),
    time: timeKeysOf(plan),
    id: input.id ? keysOfField(plan, input.id.field) : [],
    // Steps may make the fields of other keys, so no column is missed.
    isAnonymous: input.anonymous ?? (plan.steps && true),
    alternatives: plan.steps
      ? []
      : [
          ...fields.flatMap((field) => alternativesOf(field, fields)),
          ...(timeFieldOf(input, fields) ? [] : [[input.time]]),
        ],
    typesCells: plan.steps !== undefined,
    hasTimeFormat: input.timeFormat !== undefined,
    types: new Map(eventKeysOf(plan).map((key) => [key, typeAt(key)])),
  };
}

/** A field that can read another field needs no key of its own: what is missing shows at the other. */
function alternativesOf(field: FieldSpec, fields: readonly FieldSpec[]): string[][] {
  if (field.each !== undefined) return [];
  return [field.from, field.pageFrom]
    .map((from) => (from === undefined ? [] : allInputsOf({ ...field, from, pageFrom: undefined }, fields)))
    .filter((inputs): inputs is string[] => inputs.length > 0 && inputs.every((input) => typeof input === 'string'));
}
