import { inputProgress } from '@windrow/engine';
import type { WorkerReport } from '@windrow/plan';
import { EXERCISE_TOPIC as topic } from '@windrow/simulation';
import { PARTITIONS, type Site } from './site';
import { until } from './until';
import type { WorkerProcess } from './worker-process';

const INPUTS = Array.from({ length: PARTITIONS }, (_, partition) => ({ topic, partition }));

/**
 * Resolves, with the milliseconds since `sinceMs`, once every sink has written events that were made after it, from
 * every input partition. No event's time is later than its making, and a sink writes its stream times with its rows.
 */
export async function awaitFullFlow({ database }: Site, sinceMs: number, signal: AbortSignal): Promise<number> {
  await until('rows from every partition', signal, async () =>
    (await database.progress()).every((task) =>
      INPUTS.every((input) => (inputProgress(task, input)?.streamTimeMs ?? 0) > sinceMs),
    ),
  );
  return Date.now() - sinceMs;
}

/** Resolves once some sink has written events that were made after `sinceMs`. */
export async function awaitSomeFlow({ database }: Site, sinceMs: number, signal: AbortSignal): Promise<void> {
  await until('rows of new events', signal, async () =>
    (await database.progress()).some((task) =>
      INPUTS.some((input) => (inputProgress(task, input)?.streamTimeMs ?? 0) > sinceMs),
    ),
  );
}

/** Resolves once Postgres has more events than it has now. */
export async function awaitProgress(site: Site, signal: AbortSignal): Promise<void> {
  const before = await until('Postgres', signal, () => eventsRead(site));
  await until('more events in Postgres', signal, async () => (await eventsRead(site)) > before);
}

/** Resolves once this many workers report, and each runs a share of the tasks. */
export async function awaitWorkers({ database }: Site, count: number, signal: AbortSignal): Promise<void> {
  const sinceMs = Date.now();
  await until(`${count} workers to run`, signal, async () => {
    if ((await database.definition()) === undefined) return false;
    const fresh = (await database.reports()).filter(({ reportedAtMs }) => reportedAtMs > sinceMs);
    return fresh.filter(isRunning).length === count;
  });
}

/** Resolves once the worker's present process runs its share of the tasks, having read all that they start from. */
export async function awaitWorkerStart({ database }: Site, worker: WorkerProcess, signal: AbortSignal): Promise<void> {
  await until(`${worker.name} to run`, signal, async () =>
    (await database.reports()).some((report) => report.worker.endsWith(`:${worker.pid}`) && isRunning(report)),
  );
}

function isRunning({ tasks }: WorkerReport): boolean {
  return tasks.length > 0 && tasks.every(({ state }) => state === 'running');
}

/** Those that Postgres accounts for, whatever became of them. */
export async function eventsRead({ database }: Site): Promise<number> {
  const counts = (await database.progress()).flatMap((task): number[] => Object.values(task?.events ?? {}));
  return counts.reduce((sum, count) => sum + count, 0);
}
