import { type ColumnKind, RowShape } from '@windrow/aggregates';
import type { FieldType, JsonValue } from '@windrow/events';
import type { TypedName } from '@windrow/plan';
import type { Predicate } from '@windrow/predicates';
import type { WindowPast, WindowSpec } from '@windrow/windows';

declare module '@windrow/plan' {
  interface OperatorSpecs {
    readonly tables: readonly TablePlan[];
  }
}

export interface TablePlan {
  readonly name: string;
  /** The table counts the elements of this array, which have these fields in the order in which they are packed. */
  readonly each?: { readonly array: string; readonly elements: readonly TypedName[] };
  /** In the order of their names. */
  readonly joins?: readonly JoinPlan[];
  readonly groupBy: readonly TypedName[];
  /** Whether a row has one owner and travels as totals, and not as increments: `groupBy` holds the visitor, and there is no join. */
  readonly byVisitor: boolean;
  readonly window: WindowSpec;
  readonly write: 'updates' | 'final';
  readonly where?: Predicate;
  readonly columns: readonly ColumnPlan[];
  /** A row exists only while its columns and `groupBy` fields pass this. The table is then by visitor. */
  readonly having?: Predicate;
  /** For how much event time Postgres keeps a complete row. Without it, for ever. */
  readonly retainMs?: number;
  /** Absent until a change is applied. */
  readonly past?: TablePast;
}

/** What lets a table read the state of its earlier revisions. */
export interface TablePast {
  readonly stateName: string;
  readonly window: WindowPast;
  /** The order of cells in stored rows, with null for one that was removed. */
  readonly storedCells: readonly (string | null)[];
  /** With a join, the same for the fields of kept events. */
  readonly storedFields?: readonly (string | null)[];
}

/** A value that an event gets from a touch: one of its visitor's events, at most `withinMs` before it. */
export interface JoinPlan {
  readonly name: string;
  readonly pick: 'last' | 'first';
  readonly field: TypedName;
  readonly where?: Predicate;
  readonly withinMs: number;
  readonly default?: JsonValue;
}

export interface ColumnPlan {
  readonly name: string;
  readonly kind: ColumnKind;
  /** Absent for the two counts. */
  readonly field?: TypedName;
  /** Which percentile, from 0 to 1. */
  readonly at?: number;
  readonly custom?: CustomPlan;
  readonly where?: Predicate;
}

/** All of a custom aggregate but its functions. */
export interface CustomPlan {
  /** Its key among the code's aggregates, which stays when `tune` copies its table under other names. */
  readonly id: string;
  /** Of its result. */
  readonly type: FieldType;
  /** Of its state's shape. */
  readonly version: number;
  /** What `add` gets of an event, beside its time. */
  readonly fields: readonly TypedName[];
}

export function pastOf(table: TablePlan): TablePast {
  if (table.past !== undefined) return table.past;
  const storedCells = new RowShape(table).cells.map(({ name }) => name);
  return { stateName: table.name, window: { shapes: [], graces: [] }, storedCells };
}
