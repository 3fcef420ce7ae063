import { type Aggregate, Cells, RowShape } from '@windrow/aggregates';
import { type ByteReader, type ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import type { Column, EventBatch } from '@windrow/events';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { SketchSizes } from './sketches/sketch-sizes';
import { type ColumnPlan, pastOf, type TablePlan } from './table-plan';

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
  readonly sketchSizes: SketchSizes;
  /** For each place in a stored row, the cell that it holds; -1 if its column was removed. */
  private readonly stored: readonly number[];

  constructor(
    table: TablePlan,
    private readonly batch: EventBatch,
  ) {
    this.shape = new RowShape(table);
    this.width = this.shape.cells.length;
    this.sketchSizes = new SketchSizes(this);
    this.stored = pastOf(table).storedCells.map((name) => this.shape.cells.findIndex((cell) => cell.name === name));
    this.feeds = table.columns.map((plan, index) => {
      const { aggregate, at } = this.shape.columns[index];
      const field = plan.field && batch.column(plan.field.name);
      return { plan, aggregate, at, field, matches: compilePredicate(plan.where, batch) };
    });
  }

  feed({ aggregate, at, field, matches }: Feed, rowAt: number, row: number): void {
    if (!matches(row)) return;
    const value = field === undefined ? 1 : field.get(row);
    if (value !== null) aggregate.add(this.cells, rowAt + at, value, this.batch.timesMs[row]);
  }

  /** A column's place in stored rows, which no other column of the table ever has. */
  placeOf({ at }: Feed): number {
    return this.stored.indexOf(at);
  }

  /** The number of cells, then each as a scalar. */
  write(rowAt: number, writer: ByteWriter): void {
    writer.varint(this.stored.length);
    for (const at of this.stored) writeScalar(writer, at < 0 ? null : this.cells.get(rowAt + at));
  }

  /** Columns that were added since the row was stored start empty. */
  read(rowAt: number, reader: ByteReader): void {
    this.shape.clear(this.cells, rowAt);
    for (let place = 0, count = reader.varint(); place < count; place++) {
      const value = readScalar(reader);
      if (this.stored[place] >= 0) this.cells.set(rowAt + this.stored[place], value);
    }
  }

  clear(): void {
    this.cells = new Cells();
  }
}
