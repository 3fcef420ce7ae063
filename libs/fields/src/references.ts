// Which fields read which others, and so in what order they are worked out.
import { fieldsOf } from '@windrow/predicates';
import { operandsOf } from './compute/expression';
import { type FieldSpec, type InputSpec, isPlain, isTransformed, type Source, sourcesOf } from './specs';

/** In an order of fields, this stands for the event's time. No field can have the name. */
export const EVENT_TIME = '';

/** These read the event, and not a field of the same name that is itself derived by one of them, if the event has the key. */
export const EVENT_FIRST: readonly unknown[] = ['browser', 'os', 'device', 'host', 'path', 'query', 'traffic_type'];

/** A source, or another field's value, or one key of another field's map. */
export type Input = Source | { readonly field: string; readonly key?: string; readonly isFallback?: true };

/** The places to try for one of a field's sources. */
export function inputsOf(source: Source, reader: FieldSpec, fields: readonly FieldSpec[]): Input[] {
  if (typeof source !== 'string') return [source];
  const others = fields.filter((field) => field !== reader && field.elements === undefined);
  const named = isTransformed(reader) ? others.find(({ name }) => name === source) : undefined;
  if (named !== undefined && !isSimplyDerived(reader)) return [{ field: source }];
  // The compiler has put a plain field's own path in its place already.
  if (named !== undefined && !isPlain(named)) {
    return isSimplyDerived(named) ? [source, { field: source, isFallback: true }] : [{ field: source }];
  }
  const map = others.find(({ name, type }) => type === 'map' && source.startsWith(`${name}.`));
  if (map === undefined || (isPlain(map) && map.from === map.name)) return [source];
  return [source, { field: map.name, key: source.slice(map.name.length + 1), isFallback: true }];
}

export function isSimplyDerived({ from, derive, extract, replace, lower }: FieldSpec): boolean {
  return typeof from === 'string' && EVENT_FIRST.includes(derive) && (extract ?? replace ?? lower) === undefined;
}

/** The field that the event's time is, unless it is at a path. */
export function timeFieldOf({ time }: Pick<InputSpec, 'time'>, fields: readonly FieldSpec[]): FieldSpec | undefined {
  return fields.find((field) => field.name === time && !isPlain(field) && !isSimplyDerived(field));
}

/** All the places that a field reads. */
export function allInputsOf(field: FieldSpec, fields: readonly FieldSpec[]): Input[] {
  const used = [
    ...(field.case ?? []).flatMap(({ when }) => fieldsOf(when)),
    ...(field.compute ? operandsOf(field.compute) : []),
    ...(field.lookup ? [field.lookup.by, EVENT_TIME] : []),
  ];
  const readsTime = field.from === undefined && field.derive !== undefined;
  return [
    ...sourcesOf(field)
      .concat(field.pageFrom ?? [])
      .flatMap((source) => inputsOf(source, field, fields)),
    ...used.concat(readsTime ? EVENT_TIME : []).map((name) => ({ field: name })),
  ];
}

/** Whether a field's value comes from a lookup, also by way of other fields. */
export function needsLookup(name: string, fields: readonly FieldSpec[], seen = new Set<string>()): boolean {
  const field = fields.find((it) => it.name === name);
  if (field === undefined || seen.has(name)) return false;
  seen.add(name);
  const read = allInputsOf(field, fields).filter(isReference);
  return field.lookup !== undefined || read.some((input) => needsLookup(input.field, fields, seen));
}

export function isReference(input: Input): input is Extract<Input, { field: string }> {
  return typeof input === 'object' && 'field' in input;
}

/**
 * The names of the fields and `EVENT_TIME`, each after all that it reads, or else a cycle. A fallback that would close a
 * cycle is not followed: its field then comes later in the order than the one that reads it.
 */
export function orderOf(input: Pick<InputSpec, 'time'>, fields: readonly FieldSpec[]): string[] | { cycle: string[] } {
  const timeField = timeFieldOf(input, fields);
  const reads = new Map(fields.map((field) => [field.name, allInputsOf(field, fields).filter(isReference)]));
  reads.set(EVENT_TIME, timeField ? [{ field: timeField.name }] : []);
  const order = new Set<string>();
  const visit = (name: string, trail: readonly string[]): string[] | undefined => {
    if (trail.includes(name)) return [...trail.slice(trail.indexOf(name)), name];
    if (order.has(name)) return undefined;
    for (const { field, isFallback } of reads.get(name) ?? []) {
      const cycle = visit(field, [...trail, name]);
      if (cycle !== undefined && !isFallback) return cycle;
    }
    order.add(name);
    return undefined;
  };
  for (const name of [EVENT_TIME, ...reads.keys()]) {
    const cycle = visit(name, []);
    if (cycle !== undefined) return { cycle };
  }
  return [...order];
}
