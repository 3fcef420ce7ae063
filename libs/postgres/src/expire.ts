import type { TablePlan } from '@windrow/pipeline';
import { UnavailableError } from '@windrow/runtime';
import { underSchemaLock } from './locks';
import { relation } from './names';
import type { Query } from './postgres';
import { listPartitions, spanMsOf } from './time-partitions';

const MAX_DELETED_ROWS = 20_000;
/** Shorter than Postgres' wait before it looks for a deadlock, so that in one with a sink, this side gives way. */
const LOCK_TIMEOUT_MS = 500;

/** Removes some of the rows that end by `cutoffMs`. Resolves with whether there may be more to do at once. */
export async function expireRows(query: Query, schema: string, table: TablePlan, cutoffMs: number): Promise<boolean> {
  const cutoff = new Date(cutoffMs).toISOString();
  let hasMore = false;
  for (const { name, fromMs, untilMs } of await listPartitions(query, schema, table.name)) {
    const partition = relation(schema, name);
    if (untilMs <= cutoffMs && (await dropIfOver(query, schema, partition, cutoff))) continue;
    // What is left is a partition that a long session or a long query keeps alive, or one from before `retain` was set.
    const overdueMs = cutoffMs - spanMsOf(table);
    if (fromMs >= overdueMs) continue;
    const values = [cutoff, new Date(overdueMs).toISOString()];
    if (await deleteSome(query, partition, 'window_end <= $1 and window_start < $2', values)) hasMore = true;
  }
  return hasMore;
}

export function expireRejects(query: Query, schema: string, cutoffMs: number): Promise<boolean> {
  return deleteSome(query, relation(schema, 'rejects'), 'rejected_at <= $1', [new Date(cutoffMs).toISOString()]);
}

async function dropIfOver(query: Query, schema: string, partition: string, cutoff: string): Promise<boolean> {
  const statements = [
    // Or a sink could add a session that began long ago, between the look and the drop.
    `lock table ${partition} in share mode`,
    `do $$ begin
       if not exists (select from ${partition} where window_end > '${cutoff}') then drop table ${partition}; end if;
     end $$`,
  ];
  try {
    await query(`set local lock_timeout = '${LOCK_TIMEOUT_MS}ms'; ${underSchemaLock(schema, statements)}`);
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
  }
  return (await query('select where to_regclass($1) is null', [partition])).length > 0;
}

async function deleteSome(query: Query, table: string, condition: string, values: unknown[]): Promise<boolean> {
  const [{ rows }] = await query<{ rows: number }>(
    `with deleted as (
       delete from ${table} where ctid = any(array(select ctid from ${table} where ${condition} limit ${MAX_DELETED_ROWS}))
       returning 1)
     select count(*)::int as rows from deleted`,
    values,
  );
  return rows === MAX_DELETED_ROWS;
}
