import type { Cells } from '@windrow/aggregates';
import { ByteReader, ByteWriter } from '@windrow/bytes';
import type { Column, EventBatch } from '@windrow/events';
import type { ColumnPlan } from '@windrow/pipeline';
import type { StateMap, TaskState } from '@windrow/state';
import { closesAtMs, type FixedWindowSpec, WindowGrid } from '@windrow/windows';
import type { RowKey } from '../row-key';
import { writeField } from '../shuffle';
import { boundsJson, RowColumns } from './row-columns';
import { ON_TIME, type Settling, type Table } from './table';

/** A row that one visitor owns keeps its totals. A shared one keeps only what was added since it was last written. */
interface Row {
  readonly cells: Cells;
  unwritten: boolean;
}

/**
 * A tumbling or hopping table.
 *
 *   row key      = endMs:double, lengthMs:varint, groupBy field:scalar...
 *   row value    = unwritten:u8, cell:scalar...
 *   visitor key  = row key, visitor:scalar          for each visitor that a shared row has counted; no value
 */
export class FixedTable implements Table<Row> {
  readonly state: StateMap<Row>;
  private readonly countedVisitors: StateMap<true>[] = [];
  private readonly grid: WindowGrid;
  private readonly columns: RowColumns;
  private readonly key = new ByteWriter();

  constructor(
    private readonly rowKey: RowKey,
    private readonly window: FixedWindowSpec,
    private readonly batch: EventBatch,
    visitors: Column,
    task: TaskState<unknown>,
  ) {
    const { table } = rowKey;
    this.grid = new WindowGrid(window);
    this.columns = new RowColumns(table, batch, (column) =>
      column.kind === 'visitors' && !table.byVisitor ? this.firstVisits(column, visitors, task) : undefined,
    );
    this.state = task.map<Row>(`rows:${table.name}`, {
      write: (row, writer) => this.columns.write(row.cells, writer.byte(Number(row.unwritten))),
      read: (reader) => ({ unwritten: reader.byte() === 1, cells: this.columns.read(reader) }),
      dueMs: (_, key) => this.closingOf(key),
    });
  }

  add(row: number): number {
    const { key, state, batch } = this;
    let lateByMs = ON_TIME;
    for (const { startMs, endMs } of this.grid.windowsAt(batch.timesMs[row])) {
      const closedForMs = batch.streamTimesMs[row] - closesAtMs(this.window, endMs);
      if (closedForMs >= 0) {
        lateByMs = Math.max(lateByMs, closedForMs);
        continue;
      }
      this.rowKey.write(
        row,
        key
          .reset()
          .double(endMs)
          .varint(endMs - startMs),
      );
      const slot = state.slotOf(key.bytes, key.length);
      const entry = state.get(slot) ?? { unwritten: true, cells: this.columns.shape.empty() };
      this.columns.add(entry.cells, row);
      entry.unwritten = true;
      state.set(slot, entry);
    }
    return lateByMs;
  }

  settle({ watermarkMs, writeOpenRows, write, holdBack }: Settling): void {
    const { state } = this;
    const { name, byVisitor } = this.rowKey.table;
    for (const slot of state.changedSlots) {
      const entry = state.get(slot);
      if (entry === undefined) continue;
      const key = new ByteReader(state.keyOf(slot));
      const endMs = key.double();
      const isComplete = closesAtMs(this.window, endMs) <= watermarkMs;
      if (entry.unwritten && (isComplete || writeOpenRows)) {
        const bounds = boundsJson({ startMs: endMs - key.varint(), endMs });
        const row = this.rowKey.readJson(key, bounds);
        write({ op: byVisitor ? 'set' : 'add', table: name, row: this.columns.shape.writeJson(entry.cells, row) });
        entry.unwritten = false;
      }
      if (entry.unwritten) holdBack();
      else if (isComplete || !byVisitor) state.set(slot, undefined);
    }
    for (const counted of this.countedVisitors) {
      for (const slot of counted.changedSlots) {
        if (this.closingOf(counted.keyOf(slot)) <= watermarkMs) counted.set(slot, undefined);
      }
    }
  }

  isUnwritten(row: Row): boolean {
    return row.unwritten;
  }

  /** Admits each visitor once to the row whose key is being added to. No other task has the visitor, so counts add. */
  private firstVisits(column: ColumnPlan, visitors: Column, task: TaskState<unknown>): (row: number) => boolean {
    const counted = task.map<true>(`visitors:${this.rowKey.table.name}:${column.name}`, {
      write: () => undefined,
      read: () => true,
      dueMs: (_, key) => this.closingOf(key),
    });
    this.countedVisitors.push(counted);
    const key = new ByteWriter();
    return (row) => {
      writeField(key.reset().raw(this.key.bytes, 0, this.key.length), visitors, row);
      const slot = counted.slotOf(key.bytes, key.length);
      if (counted.get(slot)) return false;
      counted.set(slot, true);
      return true;
    };
  }

  private closingOf(key: Buffer): number {
    return closesAtMs(this.window, key.readDoubleBE(0));
  }
}
