// Which paths of an event a pipeline reads, for those who make events or take them apart before it does.
import { allInputsOf, isReference, leadingKeysOf, sourcesOf, timeFieldOf } from '@windrow/fields';
import type { Plan } from '@windrow/plan';

/** All of them, the visitor's first. */
export function eventKeysOf(plan: Plan): string[] {
  return [...new Set([...plan.fields.flatMap(({ name }) => keysOfField(plan, name)), ...timeKeysOf(plan)])];
}

/** The paths that a field's value comes from, in the order in which they are tried, also by way of other fields. */
export function keysOfField({ fields }: Plan, name: string): string[] {
  const seen = new Set<string>();
  const follow = (wanted: string): string[] => {
    const field = fields.find((it) => it.name === wanted);
    if (field === undefined || seen.has(wanted)) return [];
    seen.add(wanted);
    return allInputsOf(field, fields).flatMap((it) =>
      typeof it === 'string' ? it : isReference(it) ? follow(it.field) : [],
    );
  };
  return follow(name);
}

export function timeKeysOf(plan: Plan): string[] {
  return timeFieldOf(plan.input, plan.fields) ? keysOfField(plan, plan.input.time) : [plan.input.time];
}

/** Lists of keys that lead from a record's top to all that the pipeline reads. What is at the end of one is read whole. */
export function recordKeysOf(plan: Plan): string[][] {
  const { split } = plan.input;
  if (split === true || plan.steps) return [[]];
  const ofEnvelope = plan.fields
    .flatMap(sourcesOf)
    .flatMap((it) => (typeof it === 'object' && 'envelope' in it ? it.envelope : []));
  return [...eventKeysOf(plan), ...ofEnvelope, ...(split === undefined ? [] : [split])].flatMap(leadingKeysOf);
}
