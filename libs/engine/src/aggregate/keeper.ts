import type { StateMap } from '@windrow/state';
import type { RowChange } from '@windrow/topics';

/** Owns one map of a task's state. */
export interface Keeper {
  readonly state: StateMap;
  /** Before a commit, for each entry that changed or fell due: write its rows if it is time, and drop what is over. */
  settle(slot: number, settling: Settling): void;
}

export interface Settling {
  readonly watermarkMs: number;
  /** The input is idle or drained, so even `write: final` writes the rows of open windows. */
  readonly release: boolean;
  write(change: RowChange): void;
  /** Called for a row that is left unwritten. */
  holdBack(): void;
}

/** The open windows of one table, in one task. Its stored values start with a byte that is 1 if a row is unwritten. */
export interface Table extends Keeper {
  /** Further state that the table keeps. */
  readonly companions: readonly Keeper[];
  /** Takes in these rows of the batch. `onLate` hears of each that a window refused, and how long ago that closed. */
  add(rows: Int32Array, onLate: (row: number, lateByMs: number) => void): void;
}
