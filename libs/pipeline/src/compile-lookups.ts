// The pipeline's `lookups`, and the fields that read them.
import { type FieldSpec, type LookupField, type LookupSpec, needsLookup } from '@windrow/fields';
import { type Place, type Scope, Section } from '@windrow/plan';
import { isMapping, quote, suggest } from '@windrow/predicates';
import { checkFieldName, checkLookupName, checkTopicName } from './names';
import { type FIELD, LOOKUP, LOOKUP_FIELD } from './syntax';

/** By name. One whose declaration is at fault is undefined, so that its uses are not reported as well. */
export type DeclaredLookups = ReadonlyMap<string, LookupSpec | undefined>;

/** Lookups and their fields are sorted, so that moving a line of the file is no change. */
export function compileLookups(
  json: Readonly<Record<string, unknown>>,
  pipelineName: string | undefined,
  place: Place,
): DeclaredLookups {
  const names = Object.keys(json).sort();
  return new Map(names.map((name) => [name, compileLookup(name, json[name], pipelineName, place.at(name))]));
}

function compileLookup(
  name: string,
  json: unknown,
  pipelineName: string | undefined,
  place: Place,
): LookupSpec | undefined {
  const problemsBefore = place.problems.length;
  place.checkKey(checkLookupName(name));
  const section = new Section(LOOKUP, json ?? null, place);
  const { topic, file, key, fields: declared = {} } = section.values;
  const source = section.choice(['topic', 'file']);
  if (topic !== undefined) place.at('topic').check(checkTopicName(topic, pipelineName));
  if (source === 'topic' && section.has('key')) {
    place.at('key').reportKey(`Only a file takes "key". In a topic, the record's key is the key.`);
  }
  if (source === 'file' && !section.has('key')) place.reportKey(`${place} needs "key": the column that has the keys.`);
  const fields = Object.keys(declared)
    .sort()
    .flatMap((field) => compileField(field, declared[field], place.at('fields', field)) ?? []);
  if (place.problems.length > problemsBefore) return undefined;
  return topic === undefined ? { name, fields, file: file as string, key: key as string } : { name, fields, topic };
}

function compileField(name: string, json: unknown, place: Place): LookupField | undefined {
  place.checkKey(checkFieldName(name));
  const { type, from = name } = new Section(LOOKUP_FIELD, isMapping(json) ? json : { type: json }, place).values;
  return type && { name, type, from };
}

/** A field's `lookup` and `by`. */
export function compileLookupUse(
  spec: FieldSpec,
  section: Section<typeof FIELD>,
  lookups: DeclaredLookups,
  names: Pick<Scope, 'field'>,
): Pick<FieldSpec, 'lookup'> | undefined {
  const { values, place } = section;
  if (section.has('by') && !section.has('lookup')) return place.at('by').reportKey('Only "lookup" takes "by".');
  if (values.lookup === undefined) return undefined;
  if (!section.has('by')) return place.reportKey(`${place} needs "by": the field whose value is looked up.`);
  const key = values.by === undefined ? undefined : names.field(values.by, place.at('by'));
  if (key !== undefined && key.type !== 'text' && key.type !== 'integer') {
    return place.at('by').report(`A key is text or an integer, but ${key.name} is ${key.type}.`);
  }

  const at = place.at('lookup');
  const [, name, field] = /^([^.]+)\.(.+)$/.exec(values.lookup) ?? [];
  if (name === undefined) return at.report('Name a lookup and one of its fields, as in products.category.');
  if (!lookups.has(name)) {
    const advice = lookups.size === 0 ? 'Declare it under "lookups".' : suggest(name, [...lookups.keys()]);
    return at.report(`Unknown lookup ${quote(name)}. ${advice}`);
  }
  const fields = lookups.get(name)?.fields;
  if (fields === undefined) return undefined;
  const type = fields.find((it) => it.name === field)?.type;
  const known = fields.map((it) => it.name);
  if (type === undefined) return at.report(`The lookup ${name} has no field ${quote(field)}. ${suggest(field, known)}`);
  if (type !== spec.type) return place.at('type').report(`${values.lookup} is ${type}, so this field must be too.`);
  return key && { lookup: { name, field, by: key.name } };
}

/** Whose event it is, and whether it is a repeat, must not change with the moment at which it is routed. */
export function checkIdentity(
  identity: Readonly<Record<'visitor' | 'id', string | undefined>>,
  fields: readonly FieldSpec[],
  input: Place,
): void {
  for (const [key, name] of Object.entries(identity)) {
    if (name === undefined || !needsLookup(name, fields)) continue;
    input.at(key).report(`The ${key} cannot come from a lookup: every event must name its own.`);
  }
}
