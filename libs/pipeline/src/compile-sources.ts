import { DERIVATIONS, type FieldSpec } from '@windrow/events';
import type { Section } from '@windrow/plan';
import type { FIELD } from './syntax';

type Sources = Pick<FieldSpec, 'from' | 'derive' | 'pageFrom'>;

/** What a field reads of an event, and what it derives from that, if anything. */
export function compileSources(name: string, field: Section<typeof FIELD>): Sources {
  const { values, place } = field;
  const { type, from, derive } = values;
  for (const key of ['url', 'referrer'] as const) {
    if (field.has(key) && derive !== 'traffic_type') place.at(key).reportKey(`Only traffic_type takes "${key}".`);
  }
  if (derive === undefined) return { from: from ?? name };

  const derivation = DERIVATIONS[derive];
  if (type !== derivation.type) place.at('type').report(`A field that derives ${derive} must be ${derivation.type}.`);
  return derive === 'traffic_type' ? trafficSources(field) : { from: from ?? derivation.from, derive };
}

/** It reads two things, and `from` is whichever is not given under its own key. That is never guessed. */
function trafficSources({ values, place }: Section<typeof FIELD>): Sources {
  const { from } = values;
  let { url, referrer } = values;
  if (from !== undefined) {
    if (url !== undefined && referrer !== undefined)
      place.at('from').reportKey('Beside url and referrer, drop "from".');
    else if (url !== undefined) referrer = from;
    else if (referrer !== undefined) url = from;
    else if (from !== 'url' && from !== 'referrer') {
      place.at('from').report(`Say which this is: write "referrer: ${from}" or "url: ${from}" in place of "from".`);
    }
  }
  return { from: referrer ?? 'referrer', derive: 'traffic_type', pageFrom: url ?? 'url' };
}

/** Like the time, a derived field may name a declared field, and then reads what that one reads. */
export function followDeclared(field: FieldSpec, fields: readonly FieldSpec[]): FieldSpec {
  if (field.derive === undefined) return field;
  const pathOf = (source: string): string =>
    fields.find(({ name, derive }) => name === source && !derive)?.from ?? source;
  return { ...field, from: pathOf(field.from), ...(field.pageFrom && { pageFrom: pathOf(field.pageFrom) }) };
}
