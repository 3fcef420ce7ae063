import type { Schema } from './schema';

/** An Avro type in one shape, with names replaced by what they name. A recursive type is a cycle. */
export interface AvroType {
  readonly type: string;
  readonly logicalType?: string;
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: readonly string[];
  /** A union's branches, or the one type that an array or a map holds. */
  readonly inner: AvroType[];
  readonly fields: { readonly names: readonly string[]; readonly type: AvroType }[];
}

type Declaration = string | Declaration[] | DeclaredObject;

interface DeclaredObject extends Omit<AvroType, 'type' | 'inner' | 'fields'> {
  readonly type: Declaration;
  readonly name?: string;
  readonly namespace?: string;
  readonly items?: Declaration;
  readonly values?: Declaration;
  readonly fields?: { readonly name: string; readonly aliases?: string[]; readonly type: Declaration }[];
}

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'];
const NAMED = ['record', 'error', 'enum', 'fixed'];

export function parseAvro({ text, references }: Schema): AvroType {
  const named = new Map<string, AvroType>();

  function resolve(declared: Declaration, namespace: string): AvroType {
    if (typeof declared === 'string') return resolve({ type: declared }, namespace);
    if (Array.isArray(declared)) {
      return { type: 'union', inner: declared.map((branch) => resolve(branch, namespace)), fields: [] };
    }
    const { type, items, values, name = '' } = declared;
    if (type === undefined) throw new Error('a type is missing');
    if (typeof type !== 'string') return resolve(type, namespace);
    const resolved: AvroType = { ...declared, type, inner: [], fields: [] };
    if (type === 'array' || type === 'map') {
      resolved.inner.push(resolve(items ?? values ?? '', namespace));
    } else if (NAMED.includes(type)) {
      const fullName = qualify(name, declared.namespace ?? namespace);
      named.set(fullName, resolved);
      const within = fullName.slice(0, Math.max(0, fullName.lastIndexOf('.')));
      for (const field of declared.fields ?? []) {
        resolved.fields.push({ names: [field.name, ...(field.aliases ?? [])], type: resolve(field.type, within) });
      }
    } else if (!PRIMITIVES.includes(type)) {
      const found = named.get(qualify(type, namespace)) ?? named.get(type);
      if (found === undefined) throw new Error(`the type "${type}" is not defined`);
      return found;
    }
    return resolved;
  }

  for (const reference of references) resolve(JSON.parse(reference.text) as Declaration, '');
  return resolve(JSON.parse(text) as Declaration, '');
}

function qualify(name: string, namespace: string): string {
  return name.includes('.') || !namespace ? name : `${namespace}.${name}`;
}
