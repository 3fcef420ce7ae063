import { parseLiteral } from '@windrow/events';
import type { FieldSpec } from '@windrow/fields';
import type { Section } from '@windrow/plan';
import { quote } from '@windrow/predicates';
import type { FIELD } from './syntax';

/** The `bucket` of a field, ready to spread into its spec. */
export function compileBucket({ values: { type, bucket }, place }: Section<typeof FIELD>): Pick<FieldSpec, 'bucket'> {
  if (bucket === undefined) return {};
  if (type !== 'integer' && type !== 'decimal') {
    place.at('bucket').reportKey('Only an integer or a decimal takes "bucket".');
    return {};
  }
  const size = parseLiteral(type, bucket);
  if ((typeof size === 'number' || typeof size === 'string') && Number(size) > 0) return { bucket: size };
  const wanted = type === 'integer' ? 'a whole number above 0' : 'a number from 0.000001 up';
  place.at('bucket').report(`The bucket must be ${wanted}, but is ${quote(bucket)}.`);
  return {};
}
