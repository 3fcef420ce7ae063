import { type ByteReader, readScalar, type Scalar } from '@windrow/bytes';
import type { SlotValues, StateMap } from '@windrow/state';
import type { RowChange } from '@windrow/topics';
import type { RebuildScope } from './rebuild';

/** An operator at work in one aggregate task. It reads the batch that it was bound to, and keeps its state in the task's. */
export interface Table {
  /** In the order in which they are flushed. */
  readonly states: readonly KeyedState[];
  /** The map whose rows `write: final` may suppress. Each stored value starts with a byte that is 1 if it has such a row. */
  readonly suppressible?: StateMap;
  /** A bit for each of the operator's `roles` that an event has played since the table was bound. */
  readonly playedRoles?: number;
  /** Counts these rows of the batch, all of which the operator's selector has passed. */
  add(rows: Int32Array, rejections: Rejections): void;
  /** Increments for rows that are not keyed by visitor, collected during this flush. */
  increments?(): Iterable<RowChange | Buffer>;
  /** Up to when its rows are final, once timers have fired through `firedThroughMs`. */
  completeUntilMs(firedThroughMs: number): number;
}

/** A table calls these to have an event listed in `rejects`. */
export interface Rejections {
  late(row: number, lateByMs: number): void;
  overLimit(row: number, detail: string): void;
  /** Unlike the others, this leaves the event counted. */
  note(row: number, detail: string): void;
}

/** One named map of a task's state, with its values and timers: what Kafka Streams calls a state store. */
export interface KeyedState extends SlotValues {
  readonly map: StateMap;
  readonly visitorIn: VisitorPlace;
  /** How many events its changed entries keep one by one. Each flush goes through them, which makes commits dear. */
  readonly keptEvents?: number;
  /** Called before a commit, for each entry that changed or whose timer fired. It emits rows, and deletes what has expired. */
  flush(slot: number, flush: Flush): void;
  /** For an entry that stores its own expiry, and got that from an endless grace: gives it this grace instead. */
  endGrace?(slot: number, graceMs: number): void;
  /** Gives the value that a key has after a rebuild. Without this, it is the rebuilt one. It may be asked twice. */
  readonly reconcile?: (entry: Reconciling) => Buffer | undefined;
}

/** One key's stored values in the live and in the staging pipeline, where they have one. */
export interface Reconciling {
  readonly key: ByteReader;
  readonly live: Buffer | undefined;
  readonly rebuilt: Buffer | undefined;
  readonly scope: RebuildScope;
  /** Adds a record to the summary topic, behind the swap of the rows. */
  emit(record: Buffer): void;
}

/** Where in a map's keys the visitor is: at the start, nowhere, or where this function finds it. */
export type VisitorPlace = 'first' | 'nowhere' | ((key: ByteReader) => Scalar);

/** Null for a key that names no visitor. */
export function visitorOf({ visitorIn }: KeyedState, key: ByteReader): Scalar {
  if (visitorIn === 'nowhere') return null;
  return visitorIn === 'first' ? readScalar(key) : visitorIn(key);
}

/** With `as-due`, `write: final` suppresses the rows of open windows. With `all`, for an idle or drained input, it does not. */
export type Emission = 'as-due' | 'all';

export interface CommitTerms {
  /** The watermark of this commit. Windows that close at or before it are final. */
  readonly watermarkMs: number;
  readonly emission: Emission;
}

export interface Flush extends CommitTerms {
  /** Adds a change, or its encoded record, to the summary topic. */
  emit(change: RowChange | Buffer): void;
  /** Marks a point among an entry's rows where readers may see those before it without those after. */
  allowSplit(): void;
  /** Lists a fault of a row in `rejects`, where no event is to blame. `record` is one that has the row's key. */
  note(table: string, detail: string, record: Buffer): void;
  /** Notes that a changed row was not emitted, so that a drain comes back for it. */
  suppress(): void;
}
