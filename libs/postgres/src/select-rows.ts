import type { JsonRow } from '@windrow/aggregates';
import { publicColumnsOf, valueColumnsOf } from '@windrow/engine';
import type { TablePlan } from '@windrow/pipeline';
import { type Predicate, toSql } from '@windrow/predicates';
import { quoted, relation } from './names';
import type { Query } from './postgres';
import { keyColumns } from './table-columns';

export interface RowsQuery {
  /** Rows whose window starts in `[fromMs, toMs)`. */
  readonly fromMs?: number;
  readonly toMs?: number;
  readonly where?: Predicate;
  /** The key of the row before the first one wanted. */
  readonly after?: readonly string[];
  readonly limit: number;
}

/** Rows in key order. Paging by key costs the same on every page, and no row is skipped when others come and go. */
export async function selectRows(
  query: Query,
  schema: string,
  table: TablePlan,
  wanted: RowsQuery,
): Promise<JsonRow[]> {
  const values: unknown[] = [];
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const keys = keyColumns(table);
  const keyList = keys.map(({ name }) => quoted(name)).join(', ');
  const { fromMs, toMs, where, after, limit } = wanted;
  const conditions = [
    fromMs !== undefined && `window_start >= ${bind(new Date(fromMs).toISOString())}`,
    toMs !== undefined && `window_start < ${bind(new Date(toMs).toISOString())}`,
    where && toSql(where, { column: quoted, bind }),
    after && `(${keyList}) > (${keys.map(({ sqlType }, index) => `${bind(after[index])}::${sqlType}`).join(', ')})`,
  ].filter(Boolean);

  const rows = await query<Record<string, unknown>>(
    `select ${publicColumnsOf(table)
      .map((name) => quoted(name))
      .join(', ')} from ${relation(schema, table.name)}
     where ${conditions.join(' and ') || 'true'} order by ${keyList} limit ${bind(limit)}`,
    values,
  );
  const integers = valueColumnsOf(table).filter(({ type }) => type === 'integer');
  for (const row of rows) {
    row.window_start = (row.window_start as Date).toISOString();
    row.window_end = (row.window_end as Date).toISOString();
    // The driver gives them as digits, and so they stay if a JSON number could not hold them.
    for (const { name } of integers)
      if (row[name] !== null && Number.isSafeInteger(Number(row[name]))) row[name] = Number(row[name]);
  }
  return rows as JsonRow[];
}
