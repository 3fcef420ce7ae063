import type { Deployment, TaskId } from '@windrow/engine';
import type { Database } from '@windrow/plan';
import { type Clock, OperatorError, UnavailableError } from '@windrow/runtime';
import type { ChoreFailures } from './chore-failures';
import type { StorageGauge } from './storage-gauge';

/** By then the worker usually has its tasks. */
const FIRST_AFTER_MS = 3000;
const EVERY_MS = 60_000;

interface House {
  readonly database: Database;
  readonly clock: Clock;
  readonly signal: AbortSignal;
  readonly gauge: StorageGauge | undefined;
  readonly failures: ChoreFailures;
  tasks(): readonly TaskId[];
  deployment(): Deployment;
}

/** Expires rows and measures storage, until aborted. The owner of sink 0 does so for the whole pipeline. */
export async function keepHouse({ database, clock, signal, gauge, failures, tasks, deployment }: House): Promise<void> {
  const isOwner = (): boolean => tasks().some((id) => id.stage === 'sink' && id.partition === 0);
  async function repeat(job: () => Promise<void> | undefined): Promise<void> {
    for (await clock.sleep(FIRST_AFTER_MS, signal); !signal.aborted; await clock.sleep(EVERY_MS, signal)) await job();
  }
  /** This is a chore, so no fault stops the worker. */
  async function expire(): Promise<void> {
    try {
      while (!signal.aborted && isOwner() && (await database.expire(deployment(), clock.nowMs())));
    } catch (error) {
      if (!(error instanceof OperatorError || error instanceof UnavailableError)) throw error;
      if (!signal.aborted) failures.add('retention', error.message);
    }
  }
  const measure = (): Promise<void> | undefined =>
    isOwner() ? gauge?.measurePipeline(deployment()) : gauge?.measureDisk();
  await Promise.all([repeat(expire), repeat(measure)]);
}
