import type { CalendarUnit } from '@windrow/windows';

export interface Timing {
  readonly graceMs: number;
  /** If an earlier grace still holds for some windows, the longest that does. */
  readonly longestGraceMs?: number;
  /** At most how many rows one event changes in a task's state. */
  readonly rowsPerEvent: number;
  /** The first stream time at which an event of this time may be late. */
  lateAtMs(timeMs: number): number;
}

/** How a relation's windows lie in time. It answers what would otherwise need a test of the window's kind. */
export interface Windowing extends Timing {
  /** The window as the pipeline file words it, without the grace. */
  readonly description: string;
  /** Absent if the events set a window's bounds, and its end is then included. */
  readonly grid?: {
    readonly sizeMs: number;
    readonly everyMs: number;
    readonly timeZone?: string;
    /** If the windows follow the calendar. The lengths above are then those of the longest. */
    readonly calendar?: CalendarUnit;
  };
  /** Whether an event may be in several of a key's windows. */
  readonly overlaps: boolean;
  /** The time from which no window of an earlier, overlapping shape begins, if the relation ever had one. */
  readonly overlappedUntilMs?: number;
  /** No row spans more than this. */
  readonly longestMs: number;
  /** An event this far before a row's start may still change the row. */
  readonly reachMs: number;
  /** No event that is yet to come can extend a window that ends by this time. */
  stableUntilMs(watermarkMs: number): number;
  /** How windows lie in the steps between these bounds. Without a `grid`, only the rows can tell whether one straddles. */
  fit(boundsMs: readonly number[]): StepFit;
}

export interface StepFit {
  /** A window may hold events of two steps. */
  readonly straddles: boolean;
  /** A step may hold windows that begin at different times. */
  readonly acrossWindows: boolean;
  /** Those windows may hold the same event. */
  readonly repeatsEvents: boolean;
}
