// The summary topic is public: one JSON record a row change. `../schemas/summary.schema.json` is the same contract.
import type { JsonRow } from '@windrow/aggregates';
import type { TopicPartition } from '@windrow/log';
import type { Reject } from './rejects';

export const SUMMARY_VERSION = 1;

export type Change = RowChange | RejectChange | DefineChange | ForgetChange | RebuildChange;

export type SummaryRecord = (Change | Commit) & { readonly version: number };

export interface RowChange {
  /** `set` carries a row's totals, `add` its increments, and `delete` only its key. */
  readonly op: 'set' | 'add' | 'delete';
  readonly table: string;
  readonly row: JsonRow;
}

export interface RejectChange {
  readonly op: 'reject';
  readonly row: Reject;
}

/** The changes after this one follow a new revision of the pipeline. All in it but the revision is private. */
export interface DefineChange {
  readonly op: 'define';
  readonly definition: { readonly revision: number };
}

/** Every row so far whose key holds this visitor is erased. */
export interface ForgetChange {
  readonly op: 'forget';
  readonly request: string;
  readonly visitor: string;
}

/** Once every partition has come this far, the table's rows are replaced by some that are not in this topic. */
export interface RebuildChange {
  readonly op: 'rebuild';
  /** A windowed table, or `campaigns`. */
  readonly table: string;
  /** All in it but the revision is private. The record may be repeated, with the same revision. */
  readonly swap: { readonly revision: number };
}

/** The changes since the last commit record take effect together. A large Kafka transaction has several. */
export interface Commit {
  readonly op: 'commit';
  readonly instance: string;
  /** 1 for a partition's first commit, and one more for each that follows. */
  readonly sequence: number;
  /** Only in a Kafka transaction's last record, and not while a backlog is being read in passes. */
  readonly progress?: Progress;
}

/** Where one aggregate task stands. Counts are totals since the pipeline's first start. */
export interface Progress {
  /** Of the definition. */
  readonly revision: number;
  readonly events: EventCounts;
  readonly tables: Readonly<Record<string, TableCounts & { readonly completeUntilMs: number | null }>>;
  /** The fields that this task knows no value of, each with its `validEvents` when it began to watch the field. */
  readonly emptyFields?: Readonly<Record<string, number>>;
  readonly watermarkMs: number | null;
  readonly inputs: readonly InputProgress[];
}

export interface EventCounts {
  accepted: number;
  filtered: number;
  invalid: number;
  duplicate: number;
}

export function validEvents({ accepted, filtered, duplicate }: EventCounts): number {
  return accepted + filtered + duplicate;
}

export interface TableCounts {
  counted: number;
  late: number;
  skipped: number;
  /** How many of the skipped events came before the table was added. */
  readonly skippedAtFirst?: number;
  /** For an operator with `roles`, a bit for each that an event has played. */
  playedRoles?: number;
}

export interface InputProgress extends TopicPartition {
  /** Of the topic that the offsets are in, where it is known. */
  readonly topicId?: string;
  /** The task has taken in its share of the events before this offset... */
  readonly nextOffset: number | null;
  /** ...and holds back no row with an event before this one. */
  readonly writtenOffset: number | null;
  readonly streamTimeMs: number | null;
  /** What it has taken in is all that had reached the partition by this time. */
  readonly freshAtMs: number | null;
  readonly idle: boolean;
}

export function summaryJson(record: Change | Commit): string {
  return `{"version":${SUMMARY_VERSION},${JSON.stringify(record).slice(1)}`;
}
