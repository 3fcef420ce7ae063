import type { UserCode } from '@windrow/code';
import type { Log, TopicPartition } from '@windrow/log';
import type { SharedLookup } from '@windrow/lookups';
import type { Definition, FrameDecoder, Plan, SinkDatabase } from '@windrow/plan';
import type { Clock } from '@windrow/runtime';
import type { RestoreProgress, Store } from '@windrow/state';
import type { CommitPace } from './commit-pace';
import type { Format } from './formats';

/** One stage's work on one partition: read a batch, compute, commit the outputs and the position together. */
export interface Task {
  /** The sum of the input offsets that the task has committed. A sink has none: its position is in Postgres. */
  readonly position?: number;
  /**
   * Reads once, waiting up to `waitMs`, and commits if a commit is due. Resolves with whether there was anything to do.
   * If it fails, the task's in-memory state is invalid: close the task, and open it again.
   */
  step(waitMs: number): Promise<boolean>;
  /** Commits what is pending, due or not. In a sweep, other visitors' events may then be left to read again. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

export type TaskId =
  | { readonly stage: 'route'; readonly topic: string; readonly partition: number }
  | { readonly stage: 'aggregate' | 'sink'; readonly partition: number };

/** What tasks run against. When it changes, they are opened anew. */
export interface Deployment extends Definition {
  readonly format: Format;
  readonly inputs: readonly TopicPartition[];
}

export interface Limits {
  /** For one aggregate task's cache. It bounds a commit too, since changes stay in the cache until then. */
  readonly cacheBytes: number;
  /**
   * A sink writes once it has about this many rows, and an aggregate task commits at this many rejects. Many more would
   * outlive the young generation of the heap, and cost more to collect than to write.
   */
  readonly rowsPerWrite: number;
}

export const DEFAULT_LIMITS: Limits = { cacheBytes: 256 << 20, rowsPerWrite: 5000 };

export type ChoreName = 'retention' | 'trimming' | 'lag-offsets';

/** The control topic's records of positions, as of some offset. A worker takes one, so that each of its tasks need only read what came after. */
export interface PositionsSnapshot {
  readonly nextOffset: number;
  /** By the name of the input partition. One that has no position yet has no records. */
  readonly records: Readonly<Record<string, Record<string, string | undefined> | undefined>>;
}

export interface TaskContext {
  readonly deployment: Deployment;
  readonly limits: Limits;
  /** Go on when input was deleted before it was read, where the default is to stop. */
  readonly skipLostInput: boolean;
  readonly log: Log;
  readonly database: SinkDatabase;
  /** The functions that this process was started with, if the pipeline has any. */
  readonly code?: UserCode;
  /** For a route task, if a schema registry is set. */
  readonly frames?: FrameDecoder;
  /** For a route task: the plan's lookups, read to their ends. */
  readonly lookups?: readonly SharedLookup[];
  /** For a route task. Without it, the task may have to read the control topic much further back. */
  readonly positions?: PositionsSnapshot;
  /** The commit size that the task's earlier runs found safe. Without it, Kafka is assumed to be fast. */
  readonly pace?: CommitPace;
  readonly clock: Clock;
  /** Aborts when the task should stop. Only waiting and restoring heed it; a commit is always seen through. */
  readonly signal: AbortSignal;
  openStore(partition: number): Promise<Store>;
  /** Runs the large commits of one thread's tasks one at a time. Without it, nothing waits. */
  readonly inTurn?: (work: () => Promise<void>) => Promise<void>;
  /** Spreads the aggregate tasks' flushes over each `flushEvery`. Without it, all come at its multiples. */
  readonly spreadsFlushes?: boolean;
  onRestore(progress: RestoreProgress): void;
  onWarning(message: string): void;
  readonly onChoreFailure?: (chore: ChoreName, reason: string) => void;
}

/** This name is a key in the control topic and the checkpoint, so its form must never change. */
export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}[${partition}]`;
}

export function positionOver(inputs: readonly { readonly nextOffset: number | null }[]): number {
  return inputs.reduce((sum, { nextOffset }) => sum + (nextOffset ?? 0), 0);
}

export function taskName(id: TaskId): string {
  return id.stage === 'route' ? `route:${id.topic}:${id.partition}` : `${id.stage}:${id.partition}`;
}

/** A partition that has gone out of use keeps its sink, for a replay of the summary topic. */
export function tasksOf({
  inputs,
  partitions,
  repartitioned,
}: Pick<Deployment, 'inputs' | 'partitions' | 'repartitioned'>): TaskId[] {
  const ofStage = (stage: 'aggregate' | 'sink', length: number): TaskId[] =>
    Array.from({ length }, (_, partition) => ({ stage, partition }));
  return [
    ...inputs.map(({ topic, partition }): TaskId => ({ stage: 'route', topic, partition })),
    ...ofStage('aggregate', partitions),
    ...ofStage('sink', repartitioned?.summaryEnds.length ?? partitions),
  ];
}

/** The id belongs to the task, not the process, which lets a new owner fence the old one. */
export function transactionalId(plan: Plan, id: TaskId): string {
  return `windrow:${plan.name}:${taskName(id)}`;
}

/** The group whose offsets show a pipeline's position to lag tools. */
export function lagGroupId(pipeline: string): string {
  return `windrow-${pipeline}`;
}
