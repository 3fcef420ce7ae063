import type { JsonRow, RowShape } from '@windrow/aggregates';
import type { ValueType } from '@windrow/events';
import type { TypedName } from './plan';
import type { Windowing } from './timing';

/** What users can query: a table or a view. */
export interface Output {
  readonly name: string;
  /** The columns that users see, in the order that they see them. */
  readonly shown: readonly RelationColumn[];
  /** What `\d+` and BI tools show. */
  readonly comment: string;
  readonly columnComments: Readonly<Record<string, string>>;
  /** Whether `preview` prints it when no table is asked for. */
  readonly isMain: boolean;
}

/** A table of Postgres that the sink writes. */
export interface Relation extends Output {
  /** The primary key, in its order. */
  readonly keys: readonly RelationColumn[];
  /** What is written beside the key, helper columns included. */
  readonly values: readonly RelationColumn[];
  /** The values of a row that has seen no event. */
  readonly empty: JsonRow;
  /** The key that says when a row happened. */
  readonly timeColumn: string;
  /** The key that holds the visitor, if each row belongs to one. `forget` deletes rows by it. */
  readonly visitorKey?: string;
  /** How increments merge into a row that tasks share. Without it, a row has one owner and is replaced. */
  readonly increments?: RowShape;
  /** With increments that may be negative, the helper column that counts a row's events. At zero, the row is deleted. */
  readonly eventsColumn?: string;
  /** The name of a private table that gets the same increments, added up by UTC hour. */
  readonly hourlyRollUp?: string;
  /** The columns that hold an event's field, and so may be tested by named predicates. Without it, no route serves it. */
  readonly servedFields?: readonly RelationColumn[];
  readonly windowed?: WindowedRows;
  /**
   * The table that has its columns' sketches, under the same keys and the same names. It is written with this one, from
   * the same changes, and the numbers here are worked out from it. Its shape has only those columns.
   */
  readonly sketches?: WindowedRelation;
}

export interface RelationColumn {
  readonly name: string;
  readonly type: ValueType | 'time';
  /** A sum may outgrow 64 bits. */
  readonly isSum?: boolean;
  /** A total starts at 0, and is never null. */
  readonly isTotal?: boolean;
  /** Its value may be a visitor's id, which `forget` blanks. */
  readonly holdsVisitor?: boolean;
}

export interface View extends Output {
  /** Computes the view without Postgres. `stored` gives a relation's rows in key order. */
  rows(stored: (relation: string) => JsonRow[]): JsonRow[];
}

/** A relation whose key is `window_start`, some fields and `window_end`. It is partitioned by time, and can be rebuilt. */
export type WindowedRelation = Relation & { readonly windowed: WindowedRows };

export interface WindowedRows {
  readonly windowing: Windowing;
  readonly groupBy: readonly TypedName[];
  readonly shape: RowShape;
  readonly write: 'updates' | 'final';
  /** The columns are a funnel's steps, in order. */
  readonly isFunnel?: true;
  /** For how much event time Postgres keeps a complete row. Without it, for ever. */
  readonly retainMs?: number;
}

export function isWindowed(relation: Relation): relation is WindowedRelation {
  return relation.windowed !== undefined;
}

/** The tables of Postgres that hold a relation's rows, in the order in which a sink locks them. */
export function withSketches<Kept extends Relation>(relation: Kept): (Kept | WindowedRelation)[] {
  return relation.sketches ? [relation.sketches, relation] : [relation];
}
