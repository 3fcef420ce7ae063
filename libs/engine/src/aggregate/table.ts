import { type ByteReader, readScalar, type Scalar } from '@windrow/bytes';
import type { SlotValues, StateMap } from '@windrow/state';
import type { RowChange } from '@windrow/topics';

/** What events are counted in: a windowed table, or the campaigns. */
export interface Table {
  readonly name: string;
  /** Its state, in the order that it is settled. */
  readonly keepers: readonly Keeper[];
  /** The map whose rows may be held back from Postgres. Its stored values start with a byte that is 1 if one is. */
  readonly holding?: StateMap;
  selects(row: number): boolean;
  /** Takes in these rows of the batch. */
  add(rows: Int32Array, refusals: Refusals): void;
  /** What settling its keepers has added up for rows that visitors share. */
  increments?(): Iterable<RowChange>;
  /** Up to when its rows are final, once timers have fired through `firedThroughMs`. */
  completeUntilMs(firedThroughMs: number): number;
}

export interface Refusals {
  late(row: number, lateByMs: number): void;
  overLimit(row: number, detail: string): void;
}

/** Owns one map of a task's state. */
export interface Keeper extends SlotValues {
  readonly state: StateMap;
  readonly visitorIn: VisitorPlace;
  /** Before a commit, for each entry that changed or fell due: write its rows if it is time, and drop what is over. */
  settle(slot: number, settling: Settling): void;
}

/** Where in a map's keys the visitor is: at the start, nowhere, or where this function finds it. */
export type VisitorPlace = 'first' | 'nowhere' | ((key: ByteReader) => Scalar);

/** Null for a key that names none. */
export function visitorOf({ visitorIn }: Keeper, key: ByteReader): Scalar {
  if (visitorIn === 'nowhere') return null;
  return visitorIn === 'first' ? readScalar(key) : visitorIn(key);
}

export interface CommitTerms {
  /** No event that is yet to come from the changed entries' visitors is judged by an earlier time. */
  readonly watermarkMs: number;
  /** The input is idle or drained, so even `write: final` writes the rows of open windows. */
  readonly release: boolean;
}

export interface Settling extends CommitTerms {
  /** Takes a change, or its record. */
  write(change: RowChange | Buffer): void;
  /** Called between an entry's rows, where readers may see those before without those after. */
  mayPart(): void;
  /** Called for a row that is left unwritten. */
  holdBack(): void;
}
