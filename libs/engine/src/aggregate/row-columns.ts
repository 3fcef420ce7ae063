import { type Aggregate, Cells, type JsonRow, RowShape } from '@windrow/aggregates';
import { type ByteReader, type ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import type { Column, EventBatch } from '@windrow/events';
import type { ColumnPlan, TablePlan } from '@windrow/pipeline';
import { compilePredicate, type RowTest } from '@windrow/predicates';

/** One column, bound to the batch that feeds it. */
export interface Feed {
  readonly plan: ColumnPlan;
  readonly aggregate: Aggregate;
  readonly at: number;
  readonly field: Column | undefined;
  readonly matches: RowTest;
}

/** The cells of a table's cached rows. A row is known by `rowAt`, where its first cell is. */
export class RowColumns {
  cells = new Cells();
  readonly shape: RowShape;
  readonly width: number;
  readonly feeds: readonly Feed[];

  constructor(
    table: TablePlan,
    private readonly batch: EventBatch,
  ) {
    this.shape = new RowShape(table);
    this.width = this.shape.cells.length;
    this.feeds = table.columns.map((plan, index) => {
      const { aggregate, at } = this.shape.columns[index];
      const field = plan.field && batch.column(plan.field.name);
      return { plan, aggregate, at, field, matches: compilePredicate(plan.where, batch) };
    });
  }

  /** Adds the batch's event at `row` to one column. */
  feed({ aggregate, at, field, matches }: Feed, rowAt: number, row: number): void {
    if (!matches(row)) return;
    const value = field === undefined ? 1 : field.get(row);
    if (value !== null) aggregate.add(this.cells, rowAt + at, value, this.batch.timesMs[row]);
  }

  writeJson(rowAt: number, json: JsonRow): JsonRow {
    return this.shape.writeJson(this.cells, rowAt, json);
  }

  write(rowAt: number, writer: ByteWriter): void {
    for (let at = 0; at < this.width; at++) writeScalar(writer, this.cells.get(rowAt + at));
  }

  read(rowAt: number, reader: ByteReader): void {
    for (let at = 0; at < this.width; at++) this.cells.set(rowAt + at, readScalar(reader));
  }

  forget(): void {
    this.cells = new Cells();
  }
}
