import type { JsonRow } from '@windrow/aggregates';
import type { Relation, RelationColumn } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames } from '../names';
import { inByteOrder, sqlTypeOf } from '../sql-types';
import { toJsonRows } from './json-rows';
import { type Bind, parameters, type Selection, selectionSql } from './selection';

/** Text is ranked by this many of its characters, so that the last row's value fits in a cursor. */
export const RANKED_CHARACTERS = 500;

export interface RowsQuery extends Pick<Selection, 'fromMs' | 'toMs' | 'where'> {
  /** Ranks the rows by this column, with nulls last and ties in key order. Without it, they are ranked by key. */
  readonly orderBy?: RelationColumn;
  readonly order?: 'asc' | 'desc';
  /** The row before the first one wanted: its key, and its value of `orderBy` unless that is null. */
  readonly after?: { readonly key: readonly string[]; readonly value?: string };
  readonly limit?: number;
}

/** Paging by the last row seen costs the same on every page, and no row is skipped when others come and go. */
export async function selectRows(query: Query, schema: string, table: Relation, wanted: RowsQuery): Promise<JsonRow[]> {
  const { values, bind } = parameters();
  return toJsonRows(await query(rowsSql(schema, table, wanted, bind), values), table.shown);
}

/** The same rows, for the caller to take a few at a time. They last as long as the transaction that `query` is in. */
export async function openRows(
  query: Query,
  schema: string,
  table: Relation,
  wanted: RowsQuery,
): Promise<(count: number) => Promise<JsonRow[]>> {
  const { values, bind } = parameters();
  await query(`declare selected no scroll cursor for ${rowsSql(schema, table, wanted, bind)}`, values);
  return async (count) => toJsonRows(await query(`fetch ${count} from selected`), table.shown);
}

function rowsSql(schema: string, table: Relation, wanted: RowsQuery, bind: Bind): string {
  const { orderBy, order = 'asc', after, limit = null } = wanted;
  const byKey = keyOrdering(table, orderBy ? 'asc' : order, after, bind);
  const { sorting, isAfter } = orderBy ? columnOrdering(orderBy, order, after, byKey, bind) : byKey;
  return `
    select ${quotedNames(table.shown)} ${selectionSql({ ...wanted, schema, table }, bind)} and ${isAfter}
    order by ${sorting} limit ${bind(limit)}`;
}

/** An `order by` list, and the condition that a row comes after `RowsQuery.after` in it. */
interface Ordering {
  readonly sorting: string;
  readonly isAfter: string;
}

const BEYOND = { asc: '>', desc: '<' };

function keyOrdering({ keys }: Relation, order: 'asc' | 'desc', after: RowsQuery['after'], bind: Bind): Ordering {
  const last = after && keys.map((key, index) => `${bind(after.key[index])}::${sqlTypeOf(key)}`).join(', ');
  return {
    sorting: keys.map(({ name }) => `${quoted(name)} ${order}`).join(', '),
    isAfter: last === undefined ? 'true' : `(${quotedNames(keys)}) ${BEYOND[order]} (${last})`,
  };
}

function columnOrdering(
  column: RelationColumn,
  order: 'asc' | 'desc',
  after: RowsQuery['after'],
  ties: Ordering,
  bind: Bind,
): Ordering {
  const ranked = (value: string): string =>
    inByteOrder(column.type === 'text' ? `left(${value}, ${RANKED_CHARACTERS})` : value, column);
  const own = ranked(quoted(column.name));
  const sorting = `${own} ${order} nulls last, ${ties.sorting}`;
  if (after === undefined) return { sorting, isAfter: 'true' };
  if (after.value === undefined) return { sorting, isAfter: `${own} is null and ${ties.isAfter}` };
  // An integer may be a sum, which outgrows `bigint`.
  const last = ranked(`${bind(after.value)}::${sqlTypeOf({ ...column, isSum: column.type === 'integer' })}`);
  return {
    sorting,
    isAfter: `(${own} ${BEYOND[order]} ${last} or ${own} is null or ${own} = ${last} and ${ties.isAfter})`,
  };
}
