import type { ValueType, Value } from '@windrow/events';
import type { Cells } from './cells';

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
  /** The column's value as a decimal, if no cell holds it. */
  derive?(cells: Cells, at: number, fieldType: ValueType): Value;
}

export const HELPER_SUFFIXES = ['sum', 'count', 'at'] as const;
export type HelperSuffix = (typeof HELPER_SUFFIXES)[number];

export function helperName(column: string, suffix: HelperSuffix): string {
  return `_${column}_${suffix}`;
}

export interface Part {
  readonly suffix?: HelperSuffix;
  /** By default, the type of the column's field. */
  readonly type?: ValueType;
  readonly empty: 0 | null;
}
