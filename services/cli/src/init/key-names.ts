// What the name of a key says, whatever its case and punctuation.
import type { SampledKey } from './key-census';

export function words([text]: TemplateStringsArray): string[] {
  return text.trim().split(/\s+/);
}

export function snakeCase(text: string): string {
  const parted = text.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ').toLowerCase();
  return (parted.normalize().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join('_');
}

/** The last step of a key's path, in snake case. */
export function ownName({ steps }: SampledKey): string {
  return snakeCase(steps.join('.').split('.').at(-1) ?? '');
}

/** The keys that have one of these names as their whole path, or else as the end of it, in the order of the names. */
export function allNamed(keys: readonly SampledKey[], names: readonly string[], only?: 'whole'): SampledKey[] {
  const wholeName = ({ steps }: SampledKey): string => snakeCase(steps.join('.'));
  const spelt = (only ? [wholeName] : [wholeName, ownName]).flatMap((spell) =>
    keys.map((key) => ({ key, letters: spell(key).replaceAll('_', '') })),
  );
  const found = names.flatMap((name) => spelt.filter(({ letters }) => letters === name.replaceAll('_', '')));
  return [...new Set(found.map(({ key }) => key))];
}
