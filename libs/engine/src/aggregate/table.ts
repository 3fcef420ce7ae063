import type { StateMap } from '@windrow/state';
import type { RowChange } from '@windrow/topics';

/** What `add` returns for an event that no window refused. */
export const ON_TIME = -1;

/** The open windows of one table, in one task. */
export interface Table<V = unknown> {
  readonly state: StateMap<V>;
  /** Takes in the batch's event at `row`. Returns `ON_TIME`, or how long ago a window that refused it had closed. */
  add(row: number): number;
  /** Before a commit: writes the changed rows that are due, and drops the windows that are complete. */
  settle(settling: Settling): void;
  /** Whether an entry has changes that Postgres has not been sent. */
  isUnwritten(entry: V): boolean;
}

export interface Settling {
  readonly watermarkMs: number;
  /** Whether to write the rows of windows that are still open. */
  readonly writeOpenRows: boolean;
  write(change: RowChange): void;
  /** Called for a row that is left unwritten. */
  holdBack(): void;
}
