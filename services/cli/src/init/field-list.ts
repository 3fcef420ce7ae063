import { checkColumnName } from '@windrow/operators';
import { checkFieldName } from '@windrow/pipeline';
import type { SampledKey } from './key-census';
import { ownName, snakeCase } from './key-names';
import { typeOf } from './key-values';
import type { StarterField, StarterSource } from './starter';

const MAX_NAME_BYTES = 40;

/** A starter's fields. It gives names that will do for a field and for a column, and never the same one twice. */
export class FieldList {
  readonly fields: StarterField[] = [];
  private readonly taken: Set<string>;
  private readonly names = new Map<SampledKey, string>();

  constructor(
    private readonly keys: readonly SampledKey[],
    reserved: readonly string[],
  ) {
    this.taken = new Set(reserved);
  }

  has(key: SampledKey): boolean {
    return this.names.has(key);
  }

  /** Declares a field that reads the first of the keys with a value, and returns its name. */
  read(keys: readonly SampledKey[], wish?: string, settings?: Partial<StarterField>): string {
    const [first] = keys;
    const known = this.names.get(first);
    if (known !== undefined) return known;
    const field = { type: typeOf(first) ?? 'text', from: keys.flatMap(sourcesOf), ...settings };
    const name = this.add([wish ?? this.shortName(first)], field);
    this.names.set(first, name);
    return name;
  }

  add(wishes: readonly string[], field: Omit<StarterField, 'name'>): string {
    const name = this.freeName(wishes.find((wish) => !this.taken.has(wish)) ?? wishes[0]);
    this.fields.push({ ...field, name });
    return name;
  }

  freeName(wish: string): string {
    const letters = [...snakeCase(wish).replace(/^(?!\p{L})/u, 'field_')];
    while (Buffer.byteLength(letters.join('')) > MAX_NAME_BYTES) letters.pop();
    const stem = letters.join('').replace(/_$/, '');
    let name = stem;
    for (let n = 2; this.taken.has(name) || checkFieldName(name) || checkColumnName(name); n++) name = `${stem}_${n}`;
    this.taken.add(name);
    return name;
  }

  /** `revenue` for `properties.revenue`, unless another key ends so too, or the end says little by itself. */
  private shortName(key: SampledKey): string {
    const end = ownName(key);
    const isClear = !/^(id|name|type|\d*)$/.test(end) && this.keys.every((it) => it === key || ownName(it) !== end);
    return isClear ? end : key.steps.join('.');
  }
}

export function sourcesOf({ sources, isOfEnvelope }: SampledKey): StarterSource[] {
  return [...sources].map((path) => (isOfEnvelope ? { envelope: path } : path));
}
