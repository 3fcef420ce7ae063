// What the values of a key say of it.
import type { FieldType } from '@windrow/events';
import type { SampledKey } from './key-census';
import { ownName } from './key-names';

/** The share of values from which a key counts as always there, always a time, or always new. */
export const NEARLY_ALL = 0.9;
const LIKE_A_CODE = /(^|_)(id|uuid|userid|zip|zipcode|postcode|code|sku|phone|version|status|ip|port)$/;

export function isNamedLikeACode(key: SampledKey): boolean {
  return LIKE_A_CODE.test(ownName(key));
}

/** The type that takes every value that was seen, if one does. */
export function typeOf(key: SampledKey): FieldType | undefined {
  const { kinds } = key;
  if (kinds.has('other')) return undefined;
  if (kinds.has('boolean') && kinds.size === 1) return 'boolean';
  if (kinds.has('text') || kinds.has('boolean') || isNamedLikeACode(key)) return 'text';
  // Money that happens to be whole in the sample will not stay so.
  return kinds.has('decimal') || /revenue|amount|price|total|value|cost/.test(ownName(key)) ? 'decimal' : 'integer';
}

export function shareOf({ values, count }: SampledKey, test: (value: string) => boolean): number {
  let passing = 0;
  for (const [value, times] of values) if (test(value)) passing += times;
  return passing / count;
}

export function mostlyMatches(key: SampledKey, pattern: RegExp): boolean {
  return shareOf(key, (value) => pattern.test(value)) > 0.5;
}

/** The first key, and after it each that some event has while it lacks all those before. */
export function withFallbacks(keys: readonly SampledKey[]): SampledKey[] {
  const covered = new Set<number>();
  return keys.filter(({ holders }) => {
    const before = covered.size;
    for (const event of holders) covered.add(event);
    return covered.size > before;
  });
}
