import { Cells, type RowShape } from '@windrow/aggregates';
import { ByteWriter, KeyTable } from '@windrow/bytes';
import type { Exact } from '@windrow/events';
import type { TimeWindow } from '@windrow/windows';
import { RowRecords } from '../windows/row-records';
import type { TablePlan } from '../windows/table-plan';

/** What one flush adds to a table's rows and takes back from them. Every cell of the table must be a sum. */
export class RowTally {
  private keys = new KeyTable();
  private cells = new Cells();
  private readonly key = new ByteWriter();
  private readonly records: RowRecords;

  constructor(
    table: TablePlan,
    private readonly shape: RowShape,
  ) {
    this.records = new RowRecords(table, shape);
  }

  /** Begins a row's key. The caller writes its `groupBy` fields, and then calls `rowAt`. */
  beginKey({ startMs, endMs }: TimeWindow): ByteWriter {
    return this.key.reset().double(startMs).double(endMs);
  }

  /** Where the first cell of the row with that key is. */
  rowAt(): number {
    const { size } = this.keys;
    const { length: width } = this.shape.cells;
    const slot = this.keys.slotOf(this.key);
    if (slot === size) this.shape.clear(this.cells, this.cells.append(width));
    return slot * width;
  }

  increase(at: number, amount: Exact): void {
    this.cells.increase(at, amount);
  }

  /** Yields a record for each row that has changed on balance, and starts over. */
  *take(): Iterable<Buffer> {
    const { keys, cells, shape } = this;
    if (keys.size === 0) return;
    [this.keys, this.cells] = [new KeyTable(), new Cells()];
    for (let slot = 0; slot < keys.size; slot++) {
      const rowAt = slot * shape.cells.length;
      if (shape.cells.every((_, at) => cells.get(rowAt + at) === 0)) continue;
      const key = keys.keyOf(slot);
      yield this.records.change(key.double(), key.double(), key, cells, rowAt);
    }
  }
}
