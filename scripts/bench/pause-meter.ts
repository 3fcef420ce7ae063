import { setTimeout } from 'node:timers/promises';
import { OperatorError } from '@windrow/runtime';
import type { Rig, Run } from './rig';

const POLL_MS = 50;
const PATIENCE_MS = 300_000;

/** Each is the making of the newest event that the slowest sink had written. */
interface Reading {
  readonly atMs: number;
  /** From any input partition. */
  readonly someMs: number;
  /** From the input partition that was furthest back. */
  readonly allMs: number;
}

export interface Pause {
  /** From the start of the story until every sink had written events that were made after that. */
  readonly firstRowsMs: number;
  /** The same, but with events from every input partition. */
  readonly fullFlowMs: number;
  /** The greatest age of an event that was not in Postgres. With nothing amiss, that is just over `flushEvery`. */
  readonly longestMs: number;
}

/**
 * How long rows stand still during `story`, and until all that was sent by its end is in Postgres. Events must be
 * flowing into every input partition, each with the time of its making: a sink commits those times with its rows.
 */
export async function measurePause(rig: Rig, run: Run, story: () => Promise<unknown>): Promise<Pause> {
  await readUntil(rig, run, { sinceMs: Date.now() });
  const startMs = Date.now();
  const end = { sinceMs: Infinity };
  const [readings] = await Promise.all([readUntil(rig, run, end), story().finally(() => (end.sinceMs = Date.now()))]);
  const firstWith = (time: 'someMs' | 'allMs'): number =>
    (readings.find((reading) => reading[time] > startMs) as Reading).atMs - startMs;
  return {
    firstRowsMs: firstWith('someMs'),
    fullFlowMs: firstWith('allMs'),
    longestMs: Math.max(...readings.map(({ atMs, allMs }) => atMs - allMs)),
  };
}

async function readUntil(rig: Rig, run: Run, end: { readonly sinceMs: number }): Promise<Reading[]> {
  const readings = [await read(rig, run, undefined)];
  while (readings[readings.length - 1].allMs <= end.sinceMs) {
    if (Date.now() - end.sinceMs > PATIENCE_MS) throw new OperatorError('Rows did not flow again.');
    await setTimeout(POLL_MS, undefined, { signal: rig.signal });
    readings.push(await read(rig, run, readings.at(-1)));
  }
  return readings;
}

/** A sink that is new after a change of partitions has written nothing, so a reading is never behind the one before. */
async function read({ postgres }: Rig, { name }: Run, last: Reading | undefined): Promise<Reading> {
  const { rows } = await postgres.query<Record<'someMs' | 'allMs', number>>(`
    select min(coalesce(newest, 0)) as "someMs", min(coalesce(oldest, 0)) as "allMs"
    from ${name}._partitions, lateral (
      select max(time_ms) as newest, min(time_ms) as oldest
      from jsonb_array_elements(progress -> 'inputs') as input,
        coalesce((input ->> 'streamTimeMs')::float8, 0) as time_ms
    ) as times
    where partition < (select (definition ->> 'partitions')::integer from ${name}._definitions order by revision desc limit 1)`);
  const [{ someMs, allMs }] = rows;
  return { atMs: Date.now(), someMs: Math.max(someMs, last?.someMs ?? 0), allMs: Math.max(allMs, last?.allMs ?? 0) };
}
