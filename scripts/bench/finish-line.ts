import { setTimeout } from 'node:timers/promises';
import type { ServerProcess } from '@windrow/infra';
import { type Pool, DatabaseError } from 'pg';
import type { Rig } from './rig';

const MIN_POLL_MS = 1_000;
/** Counting scans the table, so each count is followed by a rest this many times as long. */
const REST_FACTOR = 100;
const STALL_MS = 300_000;
const UNDEFINED_TABLE = '42P01';

export interface Finish {
  /** When the last of the rows was committed. Postgres records it, so it does not depend on how often we look. */
  readonly atMs: number;
  readonly rows: number;
  /** Of all rows, whatever their order. */
  readonly checksum: string;
}

/** Waits until the table accounts for exactly this many events. */
export async function awaitFinish(rig: Rig, system: ServerProcess, table: string, events: number): Promise<Finish> {
  let last = { counted: 0, atMs: Date.now() };
  for (;;) {
    const hadEnded = system.pid === undefined;
    const askedMs = Date.now();
    const counted = await countEvents(rig.postgres, table);
    if (counted === events) return describeRows(rig.postgres, table);

    const tally = `${counted} of ${events} events in Postgres`;
    if (counted > events) throw system.failure(`counted too many, with ${tally}`);
    if (hadEnded) throw system.failure(`ended (${await system.exited}) with ${tally}`);
    if (counted !== last.counted) last = { counted, atMs: askedMs };
    if (askedMs - last.atMs > STALL_MS) throw system.failure(`stalled with ${tally}`);

    const restMs = Math.max(MIN_POLL_MS, (Date.now() - askedMs) * REST_FACTOR);
    await Promise.race([system.exited, setTimeout(restMs, undefined, { signal: rig.signal, ref: false })]);
  }
}

export async function countEvents(postgres: Pool, table: string): Promise<number> {
  try {
    const { rows } = await postgres.query(`select coalesce(sum(clicks + page_views), 0) as events from ${table}`);
    return Number(rows[0].events);
  } catch (error) {
    if (error instanceof DatabaseError && error.code === UNDEFINED_TABLE) return 0; // The system is still starting.
    throw error;
  }
}

export async function describeRows(postgres: Pool, table: string): Promise<Finish> {
  const { rows } = await postgres.query<Finish>(`
    select
      extract(epoch from max(pg_xact_commit_timestamp(xmin)))::float8 * 1000 as "atMs",
      count(*)::integer as rows,
      sum(hashtextextended(concat_ws('|', window_start, uuid, session_id, clicks, page_views, time_spent), 0)) as checksum
    from ${table}`);
  return rows[0];
}
