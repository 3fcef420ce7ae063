import type { EventCounts } from '@windrow/topics';

/** Rows, late events and state are of the whole sample. Writes and delays are of its `live` part. */
export interface Measurements {
  readonly sample: Stretch & {
    readonly outcomes: EventCounts;
    /** Whether it ended early, at the bound on memory. */
    readonly isCutShort: boolean;
  };
  /** The start of the sample, which was replayed flush by flush. */
  readonly live: Stretch;
  readonly tables: readonly TableMeasurements[];
}

export interface Stretch {
  readonly events: number;
  /** From the first arrival to the last. */
  readonly spanMs: number;
}

/** Each list is in rising order. It varies one setting, and holds the others at their current values. */
export interface TableMeasurements {
  readonly name: string;
  /** Those that reached the table, late or not. */
  readonly events: number;
  /** At the current settings. */
  readonly bytes: {
    /** In Postgres, by estimate. */
    readonly rows: number;
    /** Of the summary topic's records, in the live part. */
    readonly changes: number;
    readonly state: number;
  };
  readonly windows: readonly (Outcome & {
    /** A session's gap, or another window's size. */
    readonly sizeMs: number;
    readonly updates: Writes;
    readonly final: Writes;
  })[];
  readonly graces: readonly (Outcome & { readonly graceMs: number })[];
  /** Under `write: updates`. */
  readonly flushes: readonly (Writes & { readonly flushEveryMs: number })[];
}

export interface Outcome {
  readonly rows: number;
  readonly late: number;
  /** From a row's `window_end` until it is known to be complete. Null if no row got there. */
  readonly delay: { readonly medianMs: number; readonly p95Ms: number } | null;
  /** Of keys and values, before compression. */
  readonly peakStateBytes: number;
}

export interface Writes {
  /** Upserts and deletes. */
  readonly writes: number;
  /** As a share of one write for each counted event. It is negative if there are more. */
  readonly saved: number;
}
