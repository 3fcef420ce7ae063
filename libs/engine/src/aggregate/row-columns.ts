import { type Aggregate, type Cells, type JsonRow, RowShape } from '@windrow/aggregates';
import { type ByteReader, type ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import type { Column, EventBatch } from '@windrow/events';
import type { ColumnPlan, TablePlan } from '@windrow/pipeline';
import { compilePredicate } from '@windrow/predicates';
import type { TimeWindow } from '@windrow/windows';

interface Feed {
  readonly aggregate: Aggregate;
  readonly at: number;
  readonly field: Column | undefined;
  readonly matches: (row: number) => boolean;
}

/** A table's columns, bound to the batch that feeds them. */
export class RowColumns {
  readonly shape: RowShape;
  private readonly feeds: readonly Feed[];

  /** `admits` narrows a column's events further than its own `where` does. */
  constructor(
    table: TablePlan,
    private readonly batch: EventBatch,
    admits?: (column: ColumnPlan) => ((row: number) => boolean) | undefined,
  ) {
    this.shape = new RowShape(table);
    this.feeds = table.columns.map((column, index) => {
      const { aggregate, at } = this.shape.columns[index];
      const where = compilePredicate(column.where, batch);
      const admitted = admits?.(column);
      const matches = admitted ? (row: number) => where(row) && admitted(row) : where;
      return { aggregate, at, field: column.field && batch.column(column.field.name), matches };
    });
  }

  add(cells: Cells, row: number): void {
    for (const { aggregate, at, field, matches } of this.feeds) {
      if (!matches(row)) continue;
      const value = field === undefined ? 1 : field.get(row);
      if (value !== null) aggregate.add(cells, at, value, this.batch.timesMs[row]);
    }
  }

  write(cells: Cells, writer: ByteWriter): void {
    for (const cell of cells) writeScalar(writer, cell);
  }

  read(reader: ByteReader): Cells {
    const cells = this.shape.empty();
    for (let at = 0; at < cells.length; at++) cells[at] = readScalar(reader);
    return cells;
  }
}

/** The start of a JSON row. */
export function boundsJson({ startMs, endMs }: TimeWindow): JsonRow {
  return { window_start: new Date(startMs).toISOString(), window_end: new Date(endMs).toISOString() };
}
