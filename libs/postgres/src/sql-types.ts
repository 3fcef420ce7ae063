import { BITMAP_BITS, type SqlCell } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';
import { quoted } from './names';

const SQL_TYPES: Record<RelationColumn['type'], string> = {
  text: 'text',
  integer: 'bigint',
  decimal: 'numeric',
  square: 'numeric',
  boolean: 'boolean',
  map: 'jsonb',
  histogram: 'bigint[]',
  bitmap: `bit(${BITMAP_BITS})`,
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

/** `row` is put before each name. */
export function sqlCellsOf(cells: readonly RelationColumn[], row = ''): SqlCell[] {
  return cells.map((cell) => {
    const value = row + quoted(cell.name);
    return { value, ordered: inByteOrder(value, cell), sqlType: sqlTypeOf(cell) };
  });
}

/** A time as `toISOString` writes it, whatever the session's zone and date style. */
export function inIso8601(expression: string): string {
  return `to_char(${expression} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
}

/** For messages that may quote anything. Postgres's text has no NUL, and its JSON no half of a surrogate pair. */
export function storableText(text: string): string {
  return text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD');
}
