import type { JsonRow } from '@windrow/aggregates';
import { Problem } from '@windrow/http';
import type { Relation } from '@windrow/plan';
import { RANKED_CHARACTERS, type RowsQuery } from '@windrow/postgres';
import { cursorOf, parseCursor } from './cursor';

type Ranking = Pick<RowsQuery, 'orderBy' | 'order'>;

/** A row's key. With `orderBy`, the ranking follows, and then `=` and the row's value, or nothing for null. */
export function cursorAfter(row: JsonRow, { keys }: Relation, { orderBy, order }: Ranking): string {
  const key = keys.map(({ name }) => row[name]);
  if (orderBy === undefined) return cursorOf(key);
  const value = row[orderBy.name];
  const ranked = value === null ? '' : `=${[...String(value)].slice(0, RANKED_CHARACTERS).join('')}`;
  return cursorOf([...key, `${orderBy.name} ${order}`, ranked]);
}

export function parseRowCursor(cursor: string, { keys }: Relation, { orderBy, order }: Ranking): RowsQuery['after'] {
  if (orderBy === undefined) return { key: parseCursor(cursor, keys.length) };
  const parts = parseCursor(cursor, keys.length + 2);
  const [ranking, ranked] = parts.slice(keys.length);
  if (ranking !== `${orderBy.name} ${order}`) {
    throw new Problem(400, 'cursor: it is of a list with another orderBy or order');
  }
  return { key: parts.slice(0, keys.length), value: ranked === '' ? undefined : ranked.slice(1) };
}
