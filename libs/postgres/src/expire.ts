import type { TablePlan } from '@windrow/pipeline';
import { UnavailableError } from '@windrow/runtime';
import { lockOf, TAKE_LOCK } from './locks';
import { relation } from './names';
import type { Postgres, Query } from './postgres';
import { listPartitions, spanMsOf } from './time-partitions';

const MAX_DELETED_ROWS = 20_000;
/** Shorter than Postgres' wait before it looks for a deadlock, so that in one with a sink, this side gives way. */
const BEGIN = "begin; set local lock_timeout = '500ms'; set local idle_in_transaction_session_timeout = '30s'";

/** Removes some of the rows that end by `cutoffMs`. Resolves with whether there may be more to do at once. */
export async function expireRows(
  postgres: Postgres,
  schema: string,
  table: TablePlan,
  cutoffMs: number,
): Promise<boolean> {
  const cutoff = new Date(cutoffMs).toISOString();
  const isOver = 'window_end <= $1';
  let hasMore = false;
  for (const { name, fromMs, untilMs } of await listPartitions(postgres.query, schema, table.name)) {
    const partition = relation(schema, name);
    if (untilMs <= cutoffMs && (await dropIfOver(postgres, schema, partition, cutoff))) continue;
    // What is left is a partition that a long session or a long query keeps alive, or one from before `retain` was set.
    const overdueMs = cutoffMs - spanMsOf(table);
    if (fromMs >= overdueMs) continue;
    const values = [cutoff, new Date(overdueMs).toISOString()];
    if (await deleteSome(postgres.query, partition, `${isOver} and window_start < $2`, values)) hasMore = true;
  }
  return hasMore;
}

export function expireRejects(query: Query, schema: string, cutoffMs: number): Promise<boolean> {
  return deleteSome(query, relation(schema, 'rejects'), 'rejected_at <= $1', [new Date(cutoffMs).toISOString()]);
}

async function dropIfOver(postgres: Postgres, schema: string, partition: string, cutoff: string): Promise<boolean> {
  try {
    return await postgres.transaction(BEGIN, async (query) => {
      await query(TAKE_LOCK, lockOf(schema, 'schema'));
      // Or a sink could add a session that began long ago, between the look and the drop.
      await query(`lock table ${partition} in share mode`);
      if ((await query(`select from ${partition} where window_end > $1 limit 1`, [cutoff])).length > 0) return false;
      await query(`drop table ${partition}`);
      return true;
    });
  } catch (error) {
    if (error instanceof UnavailableError) return false;
    throw error;
  }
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
