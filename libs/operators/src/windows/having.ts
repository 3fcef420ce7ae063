import type { Cells, RowShape, ShapedColumn } from '@windrow/aggregates';
import { type ByteReader, readScalar } from '@windrow/bytes';
import { type Column, EventBatch, type FieldType, putField } from '@windrow/events';
import type { TypedName } from '@windrow/plan';
import { compilePredicate, fieldsOf, type Predicate, type RowTest } from '@windrow/predicates';
import type { TablePlan } from './table-plan';

/** What `having` may test: a row as users see it, but for its bounds. */
export function rowFieldsOf(groupBy: readonly TypedName[], { columns }: RowShape): TypedName[] {
  // Only helper cells are squares or sketches, so a column's own type is always that of a field.
  return [...groupBy, ...columns.map(({ spec, type }) => ({ name: spec.name, type: type as FieldType }))];
}

export function havingOf({ having, groupBy }: TablePlan, shape: RowShape): Having | undefined {
  return having && new Having(having, groupBy, shape);
}

/** Tests a row against a table's `having`. The row is laid out as one event, so a test means just what it does in `where`. */
export class Having {
  private readonly batch: EventBatch;
  private readonly test: RowTest;
  /** For each `groupBy` field, its place in the batch if it is tested. */
  private readonly keys: readonly (Column | undefined)[];
  private readonly measures: readonly (readonly [ShapedColumn, Column])[];

  constructor(predicate: Predicate, groupBy: readonly TypedName[], shape: RowShape) {
    const tested = fieldsOf(predicate);
    const batch = new EventBatch(rowFieldsOf(groupBy, shape).filter(({ name }) => tested.includes(name)));
    this.batch = batch;
    this.test = compilePredicate(predicate, batch);
    this.keys = groupBy.map(({ name }) => (tested.includes(name) ? batch.column(name) : undefined));
    this.measures = shape.columns
      .filter(({ spec }) => tested.includes(spec.name))
      .map((column) => [column, batch.column(column.spec.name)]);
  }

  /** `key` must be positioned at the row's `groupBy` fields, and is read past them. */
  holds(key: ByteReader, cells: Cells, rowAt: number): boolean {
    this.batch.clear();
    for (const column of this.keys) {
      const value = readScalar(key);
      if (column !== undefined) putField(column, 0, value);
    }
    for (const [{ spec, kind, at }, column] of this.measures) {
      const fieldType = spec.field?.type ?? 'integer';
      putField(column, 0, kind.derived ? kind.derived.value(cells, rowAt + at, fieldType) : cells.get(rowAt + at));
    }
    return this.test(0);
  }
}
