import type { JsonRow } from '@windrow/aggregates';
import type { Relation } from '@windrow/engine';
import { type Predicate, toSql } from '@windrow/predicates';
import { quoted, quotedNames, relation } from './names';
import type { Query } from './postgres';
import { sqlTypeOf } from './sql-types';

export interface RowsQuery {
  /** Rows whose time is in `[fromMs, toMs)`. */
  readonly fromMs?: number;
  readonly toMs?: number;
  readonly where?: Predicate;
  /** The key of the row before the first one wanted. */
  readonly after?: readonly string[];
  readonly limit: number;
}

/** Rows in key order. Paging by key costs the same on every page, and no row is skipped when others come and go. */
export async function selectRows(query: Query, schema: string, table: Relation, wanted: RowsQuery): Promise<JsonRow[]> {
  const values: unknown[] = [];
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const { keys, shown, timeColumn } = table;
  const keyList = quotedNames(keys);
  const { fromMs, toMs, where, after, limit } = wanted;
  const conditions = [
    fromMs !== undefined && `${quoted(timeColumn)} >= ${bind(new Date(fromMs).toISOString())}`,
    toMs !== undefined && `${quoted(timeColumn)} < ${bind(new Date(toMs).toISOString())}`,
    where && toSql(where, { column: quoted, bind }),
    after && `(${keyList}) > (${keys.map((key, index) => `${bind(after[index])}::${sqlTypeOf(key)}`).join(', ')})`,
  ].filter(Boolean);

  const rows = await query<Record<string, unknown>>(
    `select ${quotedNames(shown)} from ${relation(schema, table.name)}
     where ${conditions.join(' and ') || 'true'} order by ${keyList} limit ${bind(limit)}`,
    values,
  );
  for (const { name, type } of shown) {
    if (type === 'time') for (const row of rows) row[name] = (row[name] as Date).toISOString();
    if (type !== 'integer') continue;
    // The driver gives them as digits, and so they stay if a JSON number could not hold them.
    for (const row of rows)
      if (row[name] !== null && Number.isSafeInteger(Number(row[name]))) row[name] = Number(row[name]);
  }
  return rows as JsonRow[];
}
