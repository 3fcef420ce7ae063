import type { RowRetention } from '@windrow/operators';
import { type WindowedRelation, withSketches } from '@windrow/plan';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { hasState } from '../connection/failures';
import type { Postgres } from '../connection/postgres';
import { BEGIN, underSchemaLock } from '../locks';
import { relation } from '../names';
import { identifyRejects } from '../schema/migrate';
import { LIMIT_LOCK_WAIT, TableInUseError, whenUnused } from '../schema/table-locks';
import { listPartitions, spanMsOf } from '../schema/time-partitions';
import { expireCampaigns } from './expire-campaigns';
import { BY_INDEX_ONLY, changeFound, changeSlice, SLICE_ROWS, type Walk } from './key-walk';

const BEGIN_SLICE = `${BEGIN}; ${BY_INDEX_ONLY}; ${LIMIT_LOCK_WAIT}`;
/** This is shorter than `deadlock_timeout`, so that in a deadlock with a sink, expiry gives way. */
const LOCK_TIMEOUT_MS = 500;
/** Any session may be long, so a partition is scanned before its drop. If that times out, it is emptied by slices. */
const LOOK_TIMEOUT_MS = 2000;
/** The scan timed out, or someone's view depends on the partition itself. */
const NOT_DROPPABLE = ['57014', '2BP01'];

export interface Cutoffs {
  readonly rejectsMs: number;
  readonly campaigns?: RowRetention;
  readonly tables: readonly { readonly table: WindowedRelation; readonly cutoffMs: number }[];
}

/**
 * One round of expiry, which pauses after each full slice of rows. A table that fails does not keep the others from
 * their turn; the round ends by rejecting with what went wrong.
 */
export async function* expireAll(postgres: Postgres, schema: string, cutoffs: Cutoffs): AsyncGenerator<void, void> {
  const jobs = [
    { name: 'rejects', slices: expireRejects(postgres, schema, cutoffs.rejectsMs) },
    ...cutoffs.tables.flatMap(({ table, cutoffMs }) =>
      withSketches(table).map((it) => ({ name: it.name, slices: expireRows(postgres, schema, it, cutoffMs) })),
    ),
    ...(cutoffs.campaigns
      ? [{ name: 'campaigns', slices: expireCampaigns(postgres, schema, cutoffs.campaigns, BEGIN_SLICE) }]
      : []),
  ];
  const failures: { name: string; error: Error }[] = [];
  for (const { name, slices } of jobs) {
    try {
      yield* slices;
    } catch (error) {
      if (!(error instanceof OperatorError || error instanceof UnavailableError)) throw error;
      failures.push({ name, error });
    }
  }
  if (failures.length === 0) return;
  const { name, error } = failures.find((it) => it.error instanceof OperatorError) ?? failures[0];
  const names = failures.map((it) => it.name).join(', ');
  const message = `Retention failed for ${names}. ${failures.length > 1 ? `${name}: ` : ''}${error.message}`;
  throw new (error instanceof OperatorError ? OperatorError : UnavailableError)(message, { cause: error });
}

async function* expireRejects(postgres: Postgres, schema: string, cutoffMs: number): AsyncGenerator<void, void> {
  await identifyRejects(postgres, schema);
  const table = relation(schema, 'rejects');
  const walk: Walk = {
    table,
    change: `delete from ${table}`,
    matches: (bind) => `rejected_at <= ${bind(iso(cutoffMs))}`,
  };
  while ((await postgres.transaction(BEGIN_SLICE, (query) => changeFound(query, walk))).changed === SLICE_ROWS) yield;
}

/** Removes the rows that end by `cutoffMs`. */
async function* expireRows(
  postgres: Postgres,
  schema: string,
  parent: WindowedRelation,
  cutoffMs: number,
): AsyncGenerator<void, void> {
  let isInUse = false;
  for (const { name, fromMs, untilMs } of await listPartitions(postgres.query, schema, parent.name)) {
    const table = relation(schema, name);
    try {
      if (untilMs <= cutoffMs && !isInUse && (await dropIfOver(postgres, schema, parent, table, cutoffMs))) continue;
    } catch (error) {
      if (error instanceof TableInUseError) isInUse = true;
      else if (!hasState(error, ...NOT_DROPPABLE)) throw error;
    }
    // What is left is a partition that a long session or a long query keeps alive, or one from before `retain` was set.
    const overdueMs = cutoffMs - spanMsOf(parent.windowed);
    if (!(fromMs < overdueMs)) continue;
    const walk: Walk = {
      table,
      change: `delete from ${table}`,
      within: (bind) => `window_start < ${bind(iso(overdueMs))}`,
      matches: (bind) => `window_end <= ${bind(iso(cutoffMs))}`,
    };
    let after: string[] | undefined;
    while ((after = await postgres.transaction(BEGIN_SLICE, (query) => changeSlice(query, walk, after)))) yield;
  }
}

async function dropIfOver(
  { query }: Postgres,
  schema: string,
  table: WindowedRelation,
  partition: string,
  cutoffMs: number,
): Promise<boolean> {
  const earliestMs = Math.max(0, cutoffMs - table.windowed.windowing.longestMs);
  const isAlive = `window_start >= '${iso(earliestMs)}' and window_end > '${iso(cutoffMs)}'`;
  const statements = [
    `set local statement_timeout = ${LOOK_TIMEOUT_MS}`,
    // Without this lock, a sink could add a session that began long ago, between the scan and the drop.
    `lock table ${partition} in share mode`,
    `do $$ begin
       if not exists (select from ${partition} where ${isAlive}) then drop table ${partition}; end if;
     end $$`,
  ];
  await whenUnused(query, [relation(schema, table.name)], LOCK_TIMEOUT_MS, () =>
    query(`set local lock_timeout = ${LOCK_TIMEOUT_MS}; ${underSchemaLock(schema, statements)}`),
  );
  return (await query('select where to_regclass($1) is null', [partition])).length > 0;
}

function iso(timeMs: number): string {
  return new Date(timeMs).toISOString();
}
