import { AGGREGATES } from '@windrow/aggregates';
import { type ByteReader, type ByteWriter, KeyList, readScalar, type Scalar } from '@windrow/bytes';
import type { UserCode } from '@windrow/code';
import { type EventBatch, writeField } from '@windrow/events';
import type { Flush, KeyedState, Rejections, Table, VisitorPlace } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';
import { FixedWindows, type FixedWindowSpec } from '@windrow/windows';
import { ExpiringSet } from '../../state/expiring-set';
import { CustomColumns } from '../custom/custom-columns';
import { type Having, havingOf } from '../having';
import { reconcileByWindow } from '../rebuild-table';
import { type Feed, RowColumns } from '../row-columns';
import type { RowKey } from '../row-key';
import { RowRecords } from '../row-records';
import { pastOf } from '../table-plan';

/**
 * A tumbling or hopping table. A row that one visitor owns keeps its totals. A row that visitors share keeps only what
 * was added since it was last written, and which visitors it has counted.
 *
 *   row key      = endMs:double, lengthMs:varint, groupBy field:scalar...
 *   row value    = unwritten:u8, cells, and only with `having`, in Postgres:u8
 *   visitor key  = row key, visitor:scalar
 *
 * In memory, each slot has the `unwritten` flag and then the row's cells. With `having`, the other flag follows.
 */
export class FixedTable implements Table, KeyedState {
  readonly map: StateMap;
  readonly visitorIn: VisitorPlace;
  readonly reconcile = reconcileByWindow;
  readonly states: readonly KeyedState[];
  readonly suppressible: StateMap | undefined;
  private readonly countedVisitors = new Map<Feed, ExpiringSet>();
  private readonly windows: FixedWindows;
  private readonly columns: RowColumns;
  private readonly records: RowRecords;
  private readonly custom: CustomColumns | undefined;
  /** The events in `keys` that were rejected as late for one window, and may still count in others. */
  private readonly partlyLate = new Set<number>();
  private readonly having: Having | undefined;
  private readonly stride: number;
  private readonly keys = new KeyList();
  private readonly visitorKeys = new KeyList();

  constructor(
    private readonly rowKey: RowKey,
    window: FixedWindowSpec,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
    code?: UserCode,
  ) {
    const { table } = rowKey;
    const { stateName, window: past } = pastOf(table);
    this.windows = new FixedWindows(window, past);
    this.columns = new RowColumns(table, batch);
    this.custom = CustomColumns.of(table, this.columns, batch, code);
    this.records = new RowRecords(table, this.columns.shape);
    this.having = havingOf(table, this.columns.shape);
    this.stride = 1 + this.columns.width + (this.having ? 1 : 0);
    this.map = task.map(`rows:${stateName}`, this);
    const visitorOfRow = (key: ByteReader): Scalar => (key.double(), key.varint(), rowKey.readVisitor(key));
    const visitorAfterRowKey = (key: ByteReader): Scalar => (visitorOfRow(key), readScalar(key));
    this.visitorIn = table.byVisitor ? visitorOfRow : 'nowhere';
    for (const feed of this.columns.feeds) {
      if (!AGGREGATES[feed.plan.kind].isFedOncePerVisitor || table.byVisitor) continue;
      this.countedVisitors.set(
        feed,
        new ExpiringSet(
          task,
          `visitors:${stateName}:${this.columns.placeOf(feed)}`,
          visitorAfterRowKey,
          reconcileByWindow,
        ),
      );
    }
    this.states = [this, ...this.countedVisitors.values()];
    this.suppressible = table.write === 'final' ? this.map : undefined;
  }

  get memoryBytes(): number {
    return this.columns.cells.memoryBytes;
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.windows.completeUntilMs(firedThroughMs);
  }

  add(rows: Int32Array, rejections: Rejections): void {
    const { keys, batch } = this;
    for (const row of rows) {
      let lateByMs = -1;
      const windows = this.windows.windowsAt(batch.timesMs[row]);
      // Custom aggregates take an event in all of its rows or in none, so its keys must not be parted.
      if (this.custom && keys.count + windows.length >= keys.tags.length) this.updateRows(rejections);
      for (const { startMs, endMs } of windows) {
        const closedForMs = batch.streamTimesMs[row] - this.windows.closesAtMs(endMs);
        if (closedForMs >= 0) {
          lateByMs = Math.max(lateByMs, closedForMs);
          continue;
        }
        this.rowKey.write(row, keys.writer.double(endMs).varint(endMs - startMs));
        if (keys.add(row)) this.updateRows(rejections);
      }
      if (lateByMs < 0) continue;
      rejections.late(row, lateByMs);
      if (this.custom) this.partlyLate.add(row);
    }
    this.updateRows(rejections);
  }

  flush(slot: number, { watermarkMs, emission, emit, suppress }: Flush): void {
    const { map, columns, rowKey } = this;
    if (!map.has(slot)) return;
    const key = map.keyOf(slot);
    const endMs = key.double();
    const isComplete = this.windows.closesAtMs(endMs) <= watermarkMs;
    if (columns.cells.get(slot * this.stride) === 1) {
      if (!isComplete && emission === 'as-due' && this.suppressible) return suppress();
      const startMs = endMs - key.varint();
      if (this.having) this.emitIfHeld(this.having, slot, startMs, endMs, emit);
      else emit(this.records.change(startMs, endMs, key, columns.cells, this.rowAt(slot)));
      columns.cells.set(slot * this.stride, 0);
    }
    if (isComplete || !rowKey.table.byVisitor) map.delete(slot);
  }

  dueMs(slot: number): number {
    return this.windows.closesAtMs(this.map.keyOf(slot).double());
  }

  read(slot: number, reader: ByteReader): void {
    this.columns.cells.reserve((slot + 1) * this.stride);
    this.columns.cells.set(slot * this.stride, reader.byte());
    this.columns.read(this.rowAt(slot), reader);
    if (this.having) this.columns.cells.set(this.inPostgresAt(slot), reader.byte());
  }

  write(slot: number, writer: ByteWriter): void {
    this.columns.write(this.rowAt(slot), writer.byte(this.columns.cells.get(slot * this.stride) as number));
    if (this.having) writer.byte(this.columns.cells.get(this.inPostgresAt(slot)) as number);
  }

  clear(): void {
    this.columns.clear();
  }

  /** Adds the events gathered in `keys` to their table rows. Each key's tag is its event's index in the batch. */
  private updateRows(rejections: Rejections): void {
    const { keys, map, columns, stride } = this;
    map.lookUp(keys);
    if (this.custom) this.addCustom(this.custom, rejections);
    const { count, slots, tags: rows } = keys;
    for (let index = 0; index < count; index++) this.touch(slots[index]);
    for (let index = 0; index < count; index++) columns.cells.set(slots[index] * stride, 1);
    for (const feed of columns.feeds) {
      const counted = this.countedVisitors.get(feed);
      if (counted !== undefined) this.countVisitors(feed, counted);
      else for (let index = 0; index < count; index++) columns.feed(feed, this.rowAt(slots[index]), rows[index]);
    }
    keys.clear();
  }

  /** Marks a row as changed, and begins it if it is new. */
  private touch(slot: number): void {
    const { map, columns } = this;
    if (!map.has(slot)) {
      columns.cells.reserve((slot + 1) * this.stride);
      columns.shape.clear(columns.cells, this.rowAt(slot));
      if (this.having) columns.cells.set(this.inPostgresAt(slot), 0);
    }
    map.put(slot);
  }

  /** Feeds the custom aggregates, and takes the events that they fail on out of `keys`. */
  private addCustom(custom: CustomColumns, rejections: Rejections): void {
    const { count, slots, tags: rows } = this.keys;
    this.keys.count = 0;
    for (let first = 0, end = 0; first < count; first = end) {
      const row = rows[first];
      let fault: string | undefined;
      custom.begin(row);
      for (; end < count && rows[end] === row; end++) {
        fault ??= custom.stage(this.map.has(slots[end]) ? [this.rowAt(slots[end])] : []);
      }
      if (fault !== undefined) {
        rejections[this.partlyLate.has(row) ? 'note' : 'overLimit'](row, fault);
        continue;
      }
      for (let index = first; index < end; index++) {
        this.touch(slots[index]);
        custom.commit(index - first, this.rowAt(slots[index]));
        slots[this.keys.count] = slots[index];
        rows[this.keys.count++] = row;
      }
      custom.end(rejections);
    }
    this.partlyLate.clear();
  }

  /** Feeds the column each visitor's first event in a row. No other task has that visitor, so the counts add up. */
  private countVisitors(feed: Feed, counted: ExpiringSet): void {
    const { keys, visitorKeys } = this;
    for (let index = 0; index < keys.count; index++) {
      if (!feed.matches(keys.tags[index]) || this.rowKey.visitors.isNull(keys.tags[index])) continue;
      const key = visitorKeys.writer.rawFrom(keys.writer, keys.bounds[index], keys.bounds[index + 1]);
      writeField(key, this.rowKey.visitors, keys.tags[index]);
      visitorKeys.add(index);
    }
    counted.map.lookUp(visitorKeys);
    for (let at = 0; at < visitorKeys.count; at++) {
      if (counted.map.has(visitorKeys.slots[at])) continue;
      const index = visitorKeys.tags[at];
      counted.add(visitorKeys.slots[at], this.windows.closesAtMs(keys.writer.words.getFloat64(keys.bounds[index])));
      this.columns.feed(feed, this.rowAt(keys.slots[index]), keys.tags[index]);
    }
    visitorKeys.clear();
  }

  /** A row that fails `having` is deleted if Postgres has it, and otherwise costs no write. */
  private emitIfHeld(having: Having, slot: number, startMs: number, endMs: number, emit: Flush['emit']): void {
    const { cells } = this.columns;
    const groupKey = (): ByteReader => {
      const key = this.map.keyOf(slot);
      return (key.double(), key.varint(), key);
    };
    const holds = having.holds(groupKey(), cells, this.rowAt(slot));
    if (holds) emit(this.records.change(startMs, endMs, groupKey(), cells, this.rowAt(slot)));
    else if (cells.get(this.inPostgresAt(slot)) === 1) emit(this.records.deletion(startMs, endMs, groupKey()));
    cells.set(this.inPostgresAt(slot), Number(holds));
  }

  private inPostgresAt(slot: number): number {
    return this.rowAt(slot) + this.columns.width;
  }

  private rowAt(slot: number): number {
    return slot * this.stride + 1;
  }
}
