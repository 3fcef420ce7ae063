import type { FieldType, Value, ValueType } from '@windrow/events';
import type { Cells } from './cells';
import type { SketchFormat } from './sketches/sketch';

/** All that Windrow knows about one kind of column. Each kind is a file in `kinds/`, with its SQL beside its TypeScript. */
export interface AggregateKind {
  /** For editors. */
  readonly description: string;
  /** The types of field that it takes. A kind that takes none is a count, and is written as in `count: events`. */
  readonly takes: readonly FieldType[];
  /** When merging rows gives the value that their events would give together. */
  readonly rollsUp: 'always' | 'if-no-event-repeats' | 'if-no-visitor-repeats' | 'never';
  /** In a row that visitors share, it is fed only each visitor's first event. */
  readonly isFedOncePerVisitor?: true;
  /** `byVisitor` says whether the table's rows each belong to one visitor. */
  cells(column: { readonly type: ValueType; readonly byVisitor: boolean }): Aggregate;
  /** For a kind that is written with `at`: what it is at that fraction. */
  at?(fraction: number): AggregateKind;
  /** The column's value, if no cell holds it. */
  readonly derived?: {
    /** It is an integer that starts at 0. Otherwise it is a decimal that starts at null. */
    readonly isCount?: true;
    value(cells: Cells, at: number, type: ValueType): Value;
    sql(parts: readonly string[], schema: string): string;
  };
  /** For a kind whose one cell is a sketch. Postgres keeps that beside the table, and the derived value in it. */
  readonly sketch?: {
    readonly format: SketchFormat;
    /** How users roll it up, for the column's comment. */
    rollUpExample(column: string): string;
  };
  /** `schema` is the pipeline's, quoted. It has the functions for sketches. */
  readonly sql: {
    /** As `Aggregate.merge`, for an upsert: an expression for each part. */
    merge(stored: readonly SqlCell[], added: readonly SqlCell[], schema: string): string[];
    /** The column's value over a group of rows. */
    rollUp(parts: readonly SqlCell[], schema: string): string;
  };
}

/**
 * A commutative monoid over a few cells, starting at `at`. That is why events may come in any order, sessions may
 * merge, and Postgres may add up what several tasks saw. It works in place, so that an event allocates nothing.
 */
export interface Aggregate {
  /** The column's cells. One without a suffix is the column's own value; the others become helper columns. */
  readonly parts: readonly Part[];
  /** Takes in one event. `value` is never null; for a count it is 1. */
  add(cells: Cells, at: number, value: NonNullable<Value>, timeMs: number): void;
  /** Takes in the same column of another row. */
  merge(cells: Cells, at: number, otherAt: number): void;
}

export interface Part {
  /** Up to five letters, so that the helper's name fits in Postgres. */
  readonly suffix?: string;
  readonly type: ValueType;
  readonly empty: 0 | null;
  /** It may outgrow 64 bits. */
  readonly isSum?: boolean;
  /** It stays in the task's state, and reaches neither the summary topic nor Postgres. */
  readonly isPrivate?: boolean;
}

/** One part of a column, in a statement. */
export interface SqlCell {
  readonly value: string;
  /** The same value, with text compared by its bytes as the engine compares it. */
  readonly ordered: string;
  readonly sqlType: string;
}

export function helperName(column: string, suffix: string): string {
  return `_${column}_${suffix}`;
}
