import type { JsonRow } from '@windrow/aggregates';
import type { Progress, Reject } from '@windrow/topics';
import type { Definition } from '../task';
import type { WorkerReport } from '../status';

/**
 * What a worker needs of Postgres, for one pipeline. The in-memory database passes the same contract tests.
 * A call rejects with an `UnavailableError` for a fault that should pass, and an `OperatorError` for one that will not.
 */
export interface Database {
  /** The definition that the tables were made for, if they have been made. */
  definition(): Promise<Definition | undefined>;
  /** Makes the tables, or brings them up to this revision. Resolves with the definition that they follow by then. */
  prepare(definition: Definition): Promise<Definition>;
  /** Ends any transaction that an earlier sink has left open on the partition, and with it the locks that it holds. */
  takeOver(partition: number): Promise<void>;
  position(partition: number): Promise<SinkPosition>;
  /** One transaction. Resolves with false, having changed nothing, unless the partition still stands at `batch.from`. */
  write(definition: Definition, batch: SinkBatch): Promise<boolean>;
  /** By partition; null for one that has yet to be written. */
  progress(): Promise<(Progress | null)[]>;
  report(report: WorkerReport): Promise<void>;
  /** The last report of each worker, newest first. */
  reports(): Promise<WorkerReport[]>;
}

export type SinkDatabase = Pick<Database, 'definition' | 'takeOver' | 'position' | 'write'>;

export interface SinkPosition {
  /** In the summary topic. */
  readonly nextOffset: number;
  /** Of the last commit written. */
  readonly sequence: number;
}

export interface SinkBatch {
  readonly partition: number;
  readonly from: SinkPosition;
  readonly to: SinkPosition;
  /** Absent if the batch is only a part of one large Kafka transaction. */
  readonly progress?: Progress;
  /** By table. No row is in two changes. */
  readonly tables: ReadonlyMap<string, TableChanges>;
  readonly rejects: readonly Reject[];
}

export interface TableChanges {
  /** Totals that replace a row if the table is by visitor; otherwise, increments to merge into it. */
  readonly upserts: readonly JsonRow[];
  readonly deletes: readonly JsonRow[];
}
