import type { UserCode } from '@windrow/code';
import type { Log } from '@windrow/log';
import type { Database, Definition, Plan } from '@windrow/plan';
import type { Clock } from '@windrow/runtime';
import type { Store } from '@windrow/state';

export interface RebuildPorts {
  readonly kafka: Log;
  readonly clock: Clock;
  readonly code?: UserCode;
  databaseOf(pipeline: string): Database;
  /** Runs a pipeline as `run --drain --skip-lost-input` would. */
  drain(plan: Plan): Promise<void>;
  /** Removes a pipeline as `reset` would. */
  discard(pipeline: string): Promise<void>;
  /** Waits until the pipeline's workers have done something, and runs one while there are none. */
  awaitWorkers(definition: Definition, doing: string, isDone: () => Promise<boolean>): Promise<void>;
  /** Lends the stores that `drain` has left, by partition. One that it has not left is empty. */
  withStores(pipeline: string, work: (open: (partition: number) => Promise<Store>) => Promise<void>): Promise<void>;
  onWarning?(message: string): void;
}
