import type { RelationColumn } from '@windrow/engine';

const SQL_TYPES: Record<RelationColumn['type'], string> = {
  text: 'text',
  integer: 'bigint',
  decimal: 'numeric',
  square: 'numeric',
  boolean: 'boolean',
  map: 'jsonb',
  time: 'timestamptz',
};

/** A sum is `numeric`, so that no event can make it overflow. */
export function sqlTypeOf({ type, isSum }: RelationColumn): string {
  return isSum ? 'numeric' : SQL_TYPES[type];
}

/** Byte order: the same in every database and in the engine, and the fastest to compare. */
export function inByteOrder(expression: string, { type }: RelationColumn): string {
  return type === 'text' ? `${expression} collate "C"` : expression;
}
