import { type FieldType, InvalidValue, parseLiteral } from '@windrow/events';
import {
  DERIVATIONS,
  type FieldSpec,
  highestGroupIn,
  isPlain,
  isSimplyDerived,
  parsePattern,
  type Source,
} from '@windrow/fields';
import { checkTimeZone, type Section } from '@windrow/plan';
import { quote } from '@windrow/predicates';
import type { FIELD } from './syntax';

type Field = Section<typeof FIELD>;

const TEXT_KEYS = ['extract', 'replace', 'lower'] as const;

/** What a field reads of an event, and what it does to that. `case`, `compute` and `lookup` wait until all fields are known. */
export function compileSources(name: string, field: Field): Partial<FieldSpec> {
  const { values, place } = field;
  const { type, derive, timeZone } = values;
  const derivation = derive && DERIVATIONS[derive];
  const readsReferrer = derivation?.type === 'text' && derivation.from === 'referrer';
  for (const key of ['url', 'referrer'] as const) {
    if (field.has(key) && !readsReferrer) place.at(key).reportKey(`Only traffic_type and source take "${key}".`);
  }
  if (field.has('timeZone') && derivation?.type !== 'integer') {
    place.at('timeZone').reportKey('Only hour_of_day and day_of_week take "timeZone".');
  }
  if (field.has('case') || field.has('compute') || field.has('lookup')) {
    const given = (['case', 'compute', 'lookup', 'from', 'derive', ...TEXT_KEYS] as const).filter((key) =>
      field.has(key),
    );
    if (given.length > 1) place.reportKey(`${place} has ${given.join(' and ')}. Give each step a field of its own.`);
    return {};
  }

  const from = typeof values.from === 'object' ? normalized([values.from].flat()) : values.from;
  const steps = compileTextSteps(field, derivation?.type ?? (type === 'map' ? 'map' : 'text'));
  if (derive === undefined || derivation === undefined) return { from: from ?? name, ...steps };
  if (type !== derivation.type && steps.extract === undefined) {
    place.at('type').report(`A field that derives ${derive} must be ${derivation.type}.`);
  }
  if (derivation.type !== 'integer') {
    return { ...(readsReferrer ? referrerSources(from, field) : { from: from ?? derivation.from }), derive, ...steps };
  }
  place.at('timeZone').check(timeZone && checkTimeZone(timeZone));
  return { ...(from && { from }), derive, ...(timeZone && { timeZone }) };
}

/** A list of one path means the same as that path. */
function normalized(sources: readonly Source[]): FieldSpec['from'] {
  return sources.length === 1 && typeof sources[0] === 'string' ? sources[0] : sources;
}

function compileTextSteps(field: Field, given: FieldType): Pick<FieldSpec, (typeof TEXT_KEYS)[number]> {
  const { values, place } = field;
  const { extract, replace, lower } = values;
  for (const key of TEXT_KEYS.filter((key) => field.has(key) && given !== 'text')) {
    place.at(key).reportKey(`"${key}" works on text, and not on ${given === 'map' ? 'a map' : 'a number'}.`);
  }
  if (extract !== undefined) {
    const advice = `Put brackets around the part to keep, as in ${quote(`(${extract})`)}.`;
    place.at('extract').check(checkPattern(extract, 1, `The pattern has no group. ${advice}`));
  }
  if (replace !== undefined) {
    const group = highestGroupIn(replace[1]);
    place
      .at('replace')
      .check(checkPattern(replace[0], group, `The pattern has no group ${group}. For a dollar sign, write $$.`));
    if (parseLiteral('text', replace[1]) instanceof InvalidValue)
      place.at('replace', 1).report('Postgres cannot store this text.');
  }
  return {
    ...(extract && { extract }),
    ...(replace && { replace: [replace[0], replace[1]] }),
    ...(lower && { lower }),
  };
}

function checkPattern(source: string, groups: number, tooFew: string): string | undefined {
  const pattern = parsePattern(source);
  if (typeof pattern === 'string') return pattern;
  return pattern.groupCount() < groups ? tooFew : undefined;
}

/** It reads two things, and `from` is whichever is not given under its own key. That is never guessed. */
function referrerSources(from: FieldSpec['from'], { values, place }: Field): Pick<FieldSpec, 'from' | 'pageFrom'> {
  let { url, referrer } = values;
  if (typeof from === 'object') {
    place.at('from').report('Declare a field with this "from", and name it under "referrer" or "url".');
  } else if (from !== undefined) {
    if (url !== undefined && referrer !== undefined)
      place.at('from').reportKey('Beside url and referrer, drop "from".');
    else if (url !== undefined) referrer = from;
    else if (referrer !== undefined) url = from;
    else if (from !== 'url' && from !== 'referrer') {
      place.at('from').report(`Say which this is: write "referrer: ${from}" or "url: ${from}" in place of "from".`);
    }
  }
  return { from: referrer ?? 'referrer', pageFrom: url ?? 'url' };
}

/** A simply derived field that names a plain one reads that one's path. The decoder follows all other references. */
export function followDeclared(field: FieldSpec, fields: readonly FieldSpec[]): FieldSpec {
  if (!isSimplyDerived(field)) return field;
  const pathOf = (source: string): string => fields.filter(isPlain).find(({ name }) => name === source)?.from ?? source;
  return { ...field, from: pathOf(field.from as string), ...(field.pageFrom && { pageFrom: pathOf(field.pageFrom) }) };
}
