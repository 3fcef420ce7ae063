import { type ByteReader, ByteWriter, type Scalar } from '@windrow/bytes';
import type { UserCode } from '@windrow/code';
import type { EventBatch } from '@windrow/events';
import type { Flush, KeyedState, Rejections, Table } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';
import { SlidingWindows, type SlidingWindowSpec } from '@windrow/windows';
import { CustomColumns } from '../custom/custom-columns';
import { type Having, havingOf } from '../having';
import { RowColumns } from '../row-columns';
import type { RowKey } from '../row-key';
import { RowRecords } from '../row-records';
import { pastOf } from '../table-plan';
import { Span, type SpanWindow } from './span';
import { SpanLimits } from './span-limits';
import { WindowMerger } from './window-merger';

/** Windows close at any millisecond. Their timers are rounded up to this, so that many share one. */
const TIMER_MS = 1000;
/** What a span's objects take on the heap before it has moments. */
const EMPTY_SPAN_BYTES = 200;

/**
 * A sliding table. One entry is a `Span`: a partial row for each distinct time of a key's events in it. Rows of windows
 * are not kept, but merged from those at a flush.
 *
 *   key = the span's start:double, groupBy field:scalar...
 */
export class SlidingTable implements Table, KeyedState {
  readonly map: StateMap;
  readonly states = [this];
  readonly visitorIn = (key: ByteReader): Scalar => (key.double(), this.rowKey.readVisitor(key));
  readonly suppressible: StateMap | undefined;
  private spans = new Map<number, Span>();
  /** The cache is charged for the rows that its spans may emit. A full cache forces a commit, so that bounds commits too. */
  private spanBytes = 0;
  private readonly rules: SlidingWindows;
  private readonly columns: RowColumns;
  private readonly records: RowRecords;
  private readonly merger: WindowMerger;
  private readonly limits: SpanLimits;
  private readonly having: Having | undefined;
  private readonly custom: CustomColumns | undefined;
  private readonly key = new ByteWriter();

  constructor(
    private readonly rowKey: RowKey,
    window: SlidingWindowSpec,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
    code?: UserCode,
  ) {
    const { table } = rowKey;
    const { stateName, window: past } = pastOf(table);
    this.rules = new SlidingWindows(window, past);
    this.columns = new RowColumns(table, batch);
    this.records = new RowRecords(table, this.columns.shape);
    this.custom = CustomColumns.of(table, this.columns, batch, code);
    this.merger = new WindowMerger(this.rules, this.columns, this.custom);
    this.limits = new SpanLimits(table, batch, this.columns);
    this.having = havingOf(table, this.columns.shape);
    this.map = task.map(`spans:${stateName}`, this);
    this.suppressible = table.write === 'final' ? this.map : undefined;
  }

  get memoryBytes(): number {
    return this.spanBytes + this.columns.cells.memoryBytes;
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.rules.completeUntilMs(firedThroughMs - (firedThroughMs % TIMER_MS));
  }

  add(rows: Int32Array, rejections: Rejections): void {
    for (const row of rows) this.addEvent(row, rejections);
  }

  flush(slot: number, flush: Flush): void {
    const span = this.spans.get(slot);
    if (span === undefined) return;
    // `forget` deletes entries through the map.
    if (!this.map.has(slot)) return this.drop(slot, span);
    const { rules } = this;
    const writesOpenRows = flush.emission === 'all' || this.suppressible === undefined;
    const unwritten = span.windows.filter(({ isUnwritten }) => isUnwritten);
    const due = unwritten.filter(
      ({ startMs }) => writesOpenRows || rules.closesAtMs(startMs + rules.sizeMs) <= flush.watermarkMs,
    );
    if (due.length < unwritten.length) flush.suppress();
    this.merger.merge(span, due, (window, rowAt) => this.writeRow(slot, window, rowAt, flush));
    if (rules.closesAtMs(rules.spanEndMs(span.startMs)) <= flush.watermarkMs) this.drop(slot, span);
  }

  dueMs(slot: number): number {
    const { rules } = this;
    const { startMs, windows } = this.spans.get(slot) as Span;
    const suppressed = windows.find(({ isUnwritten }) => isUnwritten);
    const endMs = suppressed === undefined ? rules.spanEndMs(startMs) : suppressed.startMs + rules.sizeMs;
    return Math.ceil(rules.closesAtMs(endMs) / TIMER_MS) * TIMER_MS;
  }

  read(slot: number, reader: ByteReader): void {
    const span = new Span(this.map.keyOf(slot).double(), this.rules, this.columns);
    span.read(reader);
    this.spans.set(slot, span);
    this.spanBytes += this.bytesOf(slot, span);
  }

  write(slot: number, writer: ByteWriter): void {
    (this.spans.get(slot) as Span).write(writer);
  }

  clear(): void {
    this.spans = new Map();
    this.spanBytes = 0;
    this.columns.clear();
    this.merger.clear();
  }

  /** Both of the event's spans are found and asked before either changes, so a rejected event leaves no trace. */
  private addEvent(row: number, rejections: Rejections): void {
    const { rules, columns, limits, custom } = this;
    const timeMs = this.batch.timesMs[row];
    const closedForMs = this.batch.streamTimesMs[row] - rules.closesAtMs(timeMs);
    if (closedForMs >= 0) return rejections.late(row, closedForMs);

    const affected = rules.spansAt(timeMs).map((startMs) => this.lookUp(startMs, row));
    const fault = custom && this.stage(custom, affected, row);
    if (fault !== undefined) return rejections.overLimit(row, fault);
    const widestBytes = Math.max(limits.widestBytesOf(row), custom?.widestStagedBytes ?? 0);
    for (const { slot, span } of affected) {
      const rejection = limits.rejection(span, timeMs, this.keyBytesOf(slot), widestBytes);
      if (rejection !== undefined) return rejections.overLimit(row, rejection);
    }

    for (const { slot, span } of affected) {
      if (this.spans.has(slot)) this.spanBytes -= this.bytesOf(slot, span);
      const { rowAt } = span.momentAt(timeMs) ?? span.begin(timeMs);
      span.sketchBytes -= columns.sketchSizes.bytesOf(rowAt);
      for (const feed of columns.feeds) columns.feed(feed, rowAt, row);
      span.sketchBytes += columns.sketchSizes.bytesOf(rowAt);
      custom?.commit(0, rowAt);
      for (const window of span.windowsHolding(timeMs)) window.isUnwritten = true;
      span.widestBytes = Math.max(span.widestBytes, widestBytes);
      this.spanBytes += this.bytesOf(slot, span);
      this.spans.set(slot, span);
      this.map.put(slot);
    }
  }

  /**
   * An event's spans hold the same partial row for its time. That is also merged with all before it in reach of a window,
   * and with all after it, so that an event which would make a merge fail is rejected now.
   */
  private stage(
    custom: CustomColumns,
    [earlier, later]: readonly { slot: number; span: Span }[],
    row: number,
  ): string | undefined {
    const timeMs = this.batch.timesMs[row];
    const { sizeMs } = this.rules;
    // A bot that is at the limit must not cost the merges.
    const atLimit = [earlier, later]
      .map(({ slot, span }) => this.limits.rejection(span, timeMs, this.keyBytesOf(slot), 0))
      .find(Boolean);
    if (atLimit !== undefined) return atLimit;
    custom.begin(row);
    return (
      custom.stage(later.span.rowsBetween(timeMs, timeMs), 'partial') ??
      custom.tryMerges(
        earlier.span.rowsBetween(timeMs - sizeMs, timeMs - 1),
        later.span.rowsBetween(timeMs + 1, timeMs + sizeMs),
      )
    );
  }

  /** A span that is new is not kept until it takes an event. */
  private lookUp(startMs: number, row: number): { slot: number; span: Span } {
    this.rowKey.write(row, this.key.reset().double(startMs));
    const slot = this.map.slotOfWritten(this.key);
    return { slot, span: this.spans.get(slot) ?? new Span(startMs, this.rules, this.columns) };
  }

  private writeRow(slot: number, window: SpanWindow, rowAt: number, { emit, allowSplit, note }: Flush): void {
    const { cells } = this.columns;
    const [startMs, endMs] = [window.startMs, window.startMs + this.rules.sizeMs];
    const fault = this.custom?.finish(rowAt);
    if (fault !== undefined)
      note(this.rowKey.table.name, fault, this.records.deletion(startMs, endMs, this.groupKeyOf(slot)));
    const holds = this.having?.holds(this.groupKeyOf(slot), cells, rowAt) ?? true;
    if (holds) emit(this.records.change(startMs, endMs, this.groupKeyOf(slot), cells, rowAt));
    else if (window.isInPostgres) emit(this.records.deletion(startMs, endMs, this.groupKeyOf(slot)));
    window.isUnwritten = false;
    window.isInPostgres = holds;
    allowSplit();
  }

  private drop(slot: number, span: Span): void {
    this.spanBytes -= this.bytesOf(slot, span);
    this.spans.delete(slot);
    this.map.delete(slot);
  }

  private bytesOf(slot: number, { moments, widestBytes, sketchBytes }: Span): number {
    return EMPTY_SPAN_BYTES + this.limits.bytesOf(moments.length, this.keyBytesOf(slot), widestBytes, sketchBytes);
  }

  private keyBytesOf(slot: number): number {
    const { position, end } = this.map.keyOf(slot);
    return end - position;
  }

  /** The slot's key, from its `groupBy` fields on. */
  private groupKeyOf(slot: number): ByteReader {
    const key = this.map.keyOf(slot);
    key.double();
    return key;
  }
}
