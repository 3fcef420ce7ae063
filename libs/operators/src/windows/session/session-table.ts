import { ByteReader, type ByteWriter, KeyList, type Scalar } from '@windrow/bytes';
import type { UserCode } from '@windrow/code';
import type { EventBatch } from '@windrow/events';
import type { Flush, KeyedState, Reconciling, Rejections, Table } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';
import { SessionWindows, type SessionWindowSpec, type TimeWindow } from '@windrow/windows';
import { CustomColumns } from '../custom/custom-columns';
import { type Having, havingOf } from '../having';
import { RowColumns } from '../row-columns';
import type { RowKey } from '../row-key';
import { RowRecords } from '../row-records';
import { pastOf } from '../table-plan';
import { SessionLimits } from './session-limits';
import { NO_SESSION, SessionLists } from './session-lists';

/** Sessions close at any millisecond. Their timers are rounded up to this, so that many share one. */
const SESSION_TIMER_MS = 1000;

/**
 * A session table. One entry holds all of a key's sessions that are not yet complete.
 *
 *   key     = groupBy field:scalar...
 *   value   = any unwritten:u8, session...
 *   session = bounds, gapMs:varint, unwritten:u8, count:varint, written bounds..., cells
 *   bounds  = startMs:varint, lengthMs:varint
 */
export class SessionTable implements Table, KeyedState {
  readonly map: StateMap;
  readonly states = [this];
  readonly visitorIn = (key: ByteReader): Scalar => this.rowKey.readVisitor(key);
  readonly suppressible: StateMap | undefined;
  private readonly sessions: SessionLists;
  private readonly limits: SessionLimits;
  private readonly records: RowRecords;
  private readonly windows: SessionWindows;
  private readonly columns: RowColumns;
  private readonly custom: CustomColumns | undefined;
  private readonly having: Having | undefined;
  private readonly keys = new KeyList();

  constructor(
    private readonly rowKey: RowKey,
    window: SessionWindowSpec,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
    code?: UserCode,
  ) {
    this.columns = new RowColumns(rowKey.table, batch);
    this.custom = CustomColumns.of(rowKey.table, this.columns, batch, code);
    this.sessions = new SessionLists(this.columns);
    this.records = new RowRecords(rowKey.table, this.columns.shape);
    this.having = havingOf(rowKey.table, this.columns.shape);
    const { stateName, window: past } = pastOf(rowKey.table);
    this.windows = new SessionWindows(window, past);
    this.limits = new SessionLimits(rowKey.table, batch, this.sessions, this.windows, this.columns.sketchSizes);
    this.map = task.map(`sessions:${stateName}`, this);
    this.suppressible = rowKey.table.write === 'final' ? this.map : undefined;
  }

  get memoryBytes(): number {
    return this.sessions.memoryBytes;
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.windows.completeUntilMs(firedThroughMs - (firedThroughMs % SESSION_TIMER_MS));
  }

  add(rows: Int32Array, rejections: Rejections): void {
    const { keys } = this;
    for (let next = 0; next < rows.length; keys.clear()) {
      do this.rowKey.write(rows[next], keys.writer);
      while (!keys.add(rows[next++]) && next < rows.length);
      this.map.lookUp(keys);
      this.sessions.warm(keys);
      for (let index = 0; index < keys.count; index++) this.addEvent(keys.slots[index], keys.tags[index], rejections);
    }
  }

  flush(slot: number, flush: Flush): void {
    if (!this.map.has(slot)) return;
    const { sessions } = this;
    const writesOpenRows = flush.emission === 'all' || this.rowKey.table.write === 'updates';
    for (const session of sessions.all(slot)) {
      const isOpen = flush.watermarkMs < this.windows.closesAtMs(sessions.boundsOf(session));
      if (sessions.isUnwritten(session)) {
        if (writesOpenRows || !isOpen) this.writeRow(slot, session, flush);
        else flush.suppress();
      }
      if (!isOpen) sessions.remove(slot, session);
    }
    if (sessions.first(slot) === NO_SESSION) this.map.delete(slot);
  }

  dueMs(slot: number): number {
    const { sessions, windows } = this;
    const firstMs = sessions
      .all(slot)
      .reduce((ms, it) => Math.min(ms, windows.closesAtMs(sessions.boundsOf(it))), Infinity);
    return Math.ceil(firstMs / SESSION_TIMER_MS) * SESSION_TIMER_MS;
  }

  read(slot: number, reader: ByteReader): void {
    const { sessions } = this;
    reader.skip(1);
    do {
      const session = sessions.begin(slot, { ...readBounds(reader), gapMs: reader.varint() });
      const isUnwritten = reader.byte() === 1;
      const written = Array.from({ length: reader.listLength(reader.varint()) }, () => readBounds(reader));
      sessions.setWritten(session, written, isUnwritten);
      this.columns.read(sessions.rowAt(session), reader);
    } while (!reader.done);
  }

  write(slot: number, writer: ByteWriter): void {
    const { sessions } = this;
    const all = sessions.all(slot);
    writer.byte(Number(all.some((session) => sessions.isUnwritten(session))));
    for (const session of all) {
      const [bounds, written] = [sessions.boundsOf(session), sessions.writtenRows(session)];
      writeBounds(bounds, writer)
        .varint(bounds.gapMs)
        .byte(Number(sessions.isUnwritten(session)))
        .varint(written.length);
      for (const row of written) writeBounds(row, writer);
      this.columns.write(sessions.rowAt(session), writer);
    }
  }

  clear(): void {
    this.sessions.clear();
  }

  /**
   * A key keeps its live sessions if one that is open, on either side, reaches back to events that are gone. The swap of
   * the rows judges each run of them alone, so the rows of the side that loses are deleted, and the winner's set again.
   */
  readonly reconcile = ({ key, live, rebuilt, scope, emit }: Reconciling): Buffer | undefined => {
    if (scope.fromMs === 0) return rebuilt;
    const [old, fresh] = [live, rebuilt].map((value) => this.rowsIn(value, key));
    const isCovered = [...old, ...fresh].every(({ startMs }) => startMs >= scope.fromMs);
    for (const { deletion } of isCovered ? old : fresh) emit(deletion);
    for (const { record } of isCovered ? fresh : old) emit(record);
    return isCovered ? rebuilt : live;
  };

  /** For each session of a stored value, a record that deletes its row and one that puts it right. */
  private rowsIn(value: Buffer | undefined, key: ByteReader): { startMs: number; deletion: Buffer; record: Buffer }[] {
    if (value === undefined) return [];
    const { sessions, records, columns } = this;
    const keyOf = (): ByteReader => new ByteReader(key.bytes, key.position, key.end);
    // No entry has the empty key, so its slot is free to read into.
    const slot = this.map.slotOf(Buffer.alloc(0));
    this.read(slot, new ByteReader(value));
    return sessions.all(slot).map((session) => {
      const [{ startMs, endMs }, rowAt] = [sessions.boundsOf(session), sessions.rowAt(session)];
      const deletion = records.deletion(startMs, endMs, keyOf());
      const holds = this.having?.holds(keyOf(), columns.cells, rowAt) ?? true;
      const record = holds ? records.change(startMs, endMs, keyOf(), columns.cells, rowAt) : deletion;
      sessions.remove(slot, session);
      return { startMs, deletion, record };
    });
  }

  private addEvent(slot: number, row: number, rejections: Rejections): void {
    const { sessions } = this;
    const rejection = this.limits.rejection(slot, row) ?? (this.custom && this.stage(this.custom, slot, row));
    if (rejection !== undefined) return rejections.overLimit(row, rejection);
    const timeMs = this.batch.timesMs[row];
    const streamTimeMs = this.batch.streamTimesMs[row];
    let merged = NO_SESSION;
    for (let session = sessions.first(slot); session !== NO_SESSION; session = sessions.next(session)) {
      if (!this.windows.joins(sessions.boundsOf(session), timeMs, streamTimeMs)) continue;
      if (merged === NO_SESSION) merged = session;
      else sessions.absorb(slot, merged, session);
    }
    if (merged === NO_SESSION) {
      // A session that the event joins is open, so only one that would stand alone can be late.
      const alone = this.windows.alone(timeMs);
      const closedForMs = streamTimeMs - this.windows.closesAtMs(alone);
      if (closedForMs >= 0) return rejections.late(row, closedForMs);
      merged = sessions.begin(slot, alone);
    }
    sessions.extend(merged, timeMs, timeMs);
    for (const feed of this.columns.feeds) this.columns.feed(feed, sessions.rowAt(merged), row);
    this.custom?.commit(0, sessions.rowAt(merged));
    this.custom?.end(rejections);
    this.map.put(slot);
  }

  /** Sessions are merged in order of time, since that of the list depends on when it was last read from the store. */
  private stage(custom: CustomColumns, slot: number, row: number): string | undefined {
    const { sessions, windows } = this;
    const [timeMs, streamTimeMs] = [this.batch.timesMs[row], this.batch.streamTimesMs[row]];
    const joined = sessions
      .all(slot)
      .filter((session) => windows.joins(sessions.boundsOf(session), timeMs, streamTimeMs));
    if (joined.length === 0 && streamTimeMs >= windows.closesAtMs(windows.alone(timeMs))) return undefined;
    joined.sort((one, other) => sessions.boundsOf(one).startMs - sessions.boundsOf(other).startMs);
    custom.begin(row);
    return custom.stage(joined.map((session) => sessions.rowAt(session)));
  }

  /** Old rows are deleted in the commit that writes the new one, so no reader sees an event twice or not at all. */
  private writeRow(slot: number, session: number, { emit, allowSplit }: Flush): void {
    const { sessions, records, map } = this;
    const { startMs, endMs } = sessions.boundsOf(session);
    const holds = this.having?.holds(map.keyOf(slot), this.columns.cells, sessions.rowAt(session)) ?? true;
    for (const old of sessions.writtenRows(session)) {
      if (!holds || old.startMs !== startMs || old.endMs !== endMs)
        emit(records.deletion(old.startMs, old.endMs, map.keyOf(slot)));
    }
    if (holds) emit(records.change(startMs, endMs, map.keyOf(slot), this.columns.cells, sessions.rowAt(session)));
    sessions.setWritten(session, holds ? [{ startMs, endMs }] : [], false);
    allowSplit();
  }
}

function writeBounds({ startMs, endMs }: TimeWindow, writer: ByteWriter): ByteWriter {
  return writer.varint(startMs).varint(endMs - startMs);
}

function readBounds(reader: ByteReader): TimeWindow {
  const startMs = reader.varint();
  return { startMs, endMs: startMs + reader.varint() };
}
