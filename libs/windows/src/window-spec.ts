export type WindowSpec = FixedWindowSpec | SessionWindowSpec | SlidingWindowSpec;

/** Tumbling when `everyMs` equals `sizeMs`, hopping when it is less. */
export interface FixedWindowSpec {
  readonly kind: 'fixed';
  readonly sizeMs: number;
  readonly everyMs: number;
  readonly graceMs: number;
  /** An IANA zone. With one, `everyMs` divides a day or is a whole number of days. */
  readonly timeZone?: string;
  /** Tumbling windows that follow the calendar. `sizeMs` and `everyMs` are then the length of the longest. */
  readonly calendar?: CalendarUnit;
}

export type CalendarUnit = 'week' | 'month' | 'quarter';

export interface SessionWindowSpec {
  readonly kind: 'session';
  readonly gapMs: number;
  readonly graceMs: number;
}

export interface SlidingWindowSpec {
  readonly kind: 'sliding';
  /** From a window's start to its end, both of which are included. No other kind has this key, which tells it from format 1. */
  readonly differenceMs: number;
  readonly graceMs: number;
}

/** `[start, end)` for a tumbling or hopping window; `[start, end]` for a sliding one; `[first event, last event]` for a session. */
export interface TimeWindow {
  readonly startMs: number;
  readonly endMs: number;
}

/** What held before a table's window was changed, oldest first. A window keeps the rules that it was born under. */
export interface WindowPast<Spec extends WindowSpec = WindowSpec> {
  /** For windows that start before `untilMs`. Their own grace means nothing here. */
  readonly shapes: readonly { readonly spec: Spec; readonly untilMs: number }[];
  /** For windows that end at or before `untilMs`. */
  readonly graces: readonly { readonly graceMs: number; readonly untilMs: number }[];
}
