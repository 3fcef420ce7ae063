export type WindowSpec = FixedWindowSpec | SessionWindowSpec;

/** Tumbling when `everyMs` equals `sizeMs`, hopping when it is less. */
export interface FixedWindowSpec {
  readonly kind: 'fixed';
  readonly sizeMs: number;
  readonly everyMs: number;
  readonly graceMs: number;
  /** An IANA zone. With one, `everyMs` divides a day or is a whole number of days. */
  readonly timeZone?: string;
}

export interface SessionWindowSpec {
  readonly kind: 'session';
  readonly gapMs: number;
  readonly graceMs: number;
}
