import type { JsonRow } from '@windrow/aggregates';
import type { ForgetChange, Progress, Reject } from '@windrow/topics';
import type { Definition } from './definition';
import type { RebuildScope, RebuildSurvey, SwapOutcome, SwapPassage } from './rebuild';
import { isWindowed, type Relation, type WindowedRelation } from './relation';
import type { WorkerReport } from './worker-report';

/**
 * What a worker needs of Postgres, for one pipeline. The in-memory database passes the same contract tests.
 * A call rejects with an `UnavailableError` for a fault that should pass, and an `OperatorError` for one that will not.
 */
export interface Database {
  /** The newest definition that the tables were prepared for, or the one of the given revision. */
  definition(revision?: number): Promise<Definition | undefined>;
  /** Adds the tables and columns that are missing, unless they are another instance's. Resolves with the newest. */
  prepare(definition: Definition): Promise<Definition>;
  /** Ends any transaction that an earlier sink has left open on the partition, and with it the locks that it holds. */
  takeOver(partition: number): Promise<void>;
  /** Undefined while the partition is not in use: before the change that adds it, or after the one that retires it. */
  position(partition: number): Promise<SinkPosition | undefined>;
  /**
   * Says that a partition's sink has reached the point at which `definition` begins with another number of
   * partitions. Resolves with whether all have, so that it may go on. Until then, no write of that definition is taken.
   */
  align(definition: Definition, partition: number): Promise<boolean>;
  /**
   * Writes the batch and moves the partition to `batch.to`, both or neither. Resolves with false, having written none of
   * it, if the partition does not stand at `batch.from`; and also if erasing its forgotten visitors needs another turn.
   * Either way, the sink is to read again from `position`.
   */
  write(definition: Definition, batch: SinkBatch): Promise<boolean>;
  /** The progress of each partition that is in use, or null if it has yet to be written. */
  progress(): Promise<(WrittenProgress | null)[]>;
  /**
   * Removes rows and rejects that are past their retention. It does a bounded amount, and resolves with whether to call
   * again at once. Rows may be left for up to a quarter longer, to go more cheaply. If some tables fail, the others
   * are still done, and the last call rejects with their names.
   */
  expire(definition: Definition, nowMs: number): Promise<boolean>;
  /** Whether a sink has erased the visitor of this request. */
  hasForgotten(request: string): Promise<boolean>;
  /** For a rebuild whose staging pipeline has `source`, a database of the same kind. The sinks may read that from then on. */
  surveyRebuild(definition: Definition, operator: string, source: Database): Promise<RebuildSurvey>;
  /**
   * Says that a sink has reached a rebuild's swap. When all have, the rows are replaced in one transaction, or the reason
   * why they cannot be is noted. Resolves with whether that is so, having then moved the partition's offset past the swap.
   */
  passSwap(definition: Definition, passage: SwapPassage): Promise<boolean>;
  /** Each operator's last swap, and any earlier one that failed and has not been made up for. */
  swapOutcomes(): Promise<SwapOutcome[]>;
  /** Takes complete windows from `source` in one transaction, with no help from the sinks. */
  replaceRows(
    definition: Definition,
    table: string,
    source: Database,
    scope: RebuildScope,
  ): Promise<{ removed: number; added: number }>;
  report(report: WorkerReport): Promise<void>;
  /** The last report of each worker, newest first. */
  reports(): Promise<WorkerReport[]>;
}

export interface WrittenProgress extends Progress {
  /** Rows that the partition's sink has written or deleted, since the first start. */
  readonly rowWrites: number;
}

export type SinkDatabase = Pick<
  Database,
  'definition' | 'prepare' | 'takeOver' | 'position' | 'align' | 'passSwap' | 'write'
>;

export interface SinkPosition {
  /** The next offset to read from the summary topic. */
  readonly nextOffset: number;
  /** The number of the last commit record written. */
  readonly sequence: number;
  /** The revision in force at `nextOffset`; 0 before the first. */
  readonly revision: number;
}

export interface SinkBatch {
  readonly partition: number;
  readonly from: SinkPosition;
  readonly to: SinkPosition;
  /** Absent if the batch is only a part of one large Kafka transaction, or of a sweep. */
  readonly progress?: Progress;
  /** These visitors' rows are erased before any change is made. */
  readonly forgotten: readonly ForgetChange[];
  /** No row appears in two changes. */
  readonly tables: ReadonlyMap<string, TableChanges>;
  readonly rejects: readonly Reject[];
}

/**
 * The relations that have a `retain`, each with the time by which a row must end to be removed. That is counted back
 * from where the relation is complete, not from the clock: no increment can bring back part of a removed row, and
 * neither an outage nor a replay of old events empties a table.
 */
export function expiryOf(
  relations: readonly Relation[],
  tasks: readonly (Progress | null)[],
): { table: WindowedRelation; cutoffMs: number }[] {
  return relations.filter(isWindowed).flatMap((table) => {
    const completeUntilMs = Math.min(...tasks.map((task) => task?.tables[table.name]?.completeUntilMs ?? 0));
    const cutoffMs = completeUntilMs - (table.windowed.retainMs ?? Infinity);
    return cutoffMs > 0 ? [{ table, cutoffMs }] : [];
  });
}

export function rowWritesOf({ tables }: SinkBatch): number {
  return [...tables.values()].reduce((sum, { upserts, deletes }) => sum + upserts.length + deletes.length, 0);
}

export interface TableChanges {
  /** Totals that replace a row if the table is by visitor; otherwise, increments to merge into it. */
  readonly upserts: readonly JsonRow[];
  readonly deletes: readonly JsonRow[];
}
