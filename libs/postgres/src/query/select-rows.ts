import type { JsonRow } from '@windrow/aggregates';
import type { Relation } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames } from '../names';
import { sqlTypeOf } from '../sql-types';
import { toJsonRows } from './json-rows';
import { type Bind, parameters, type Selection, selectionSql } from './selection';

export interface RowsQuery extends Pick<Selection, 'fromMs' | 'toMs' | 'where'> {
  readonly order?: 'asc' | 'desc';
  /** The key of the row before the first one wanted. */
  readonly after?: readonly string[];
  readonly limit?: number;
}

/** Rows in key order. Paging by key costs the same on every page, and no row is skipped when others come and go. */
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
  const { keys, shown } = table;
  const { order = 'asc', after, limit = null } = wanted;
  const afterKey = after && keys.map((key, index) => `${bind(after[index])}::${sqlTypeOf(key)}`).join(', ');
  return `
    select ${quotedNames(shown)} ${selectionSql({ ...wanted, schema, table }, bind)}
    ${afterKey ? `and (${quotedNames(keys)}) ${order === 'asc' ? '>' : '<'} (${afterKey})` : ''}
    order by ${keys.map(({ name }) => `${quoted(name)} ${order}`).join(', ')} limit ${bind(limit)}`;
}
