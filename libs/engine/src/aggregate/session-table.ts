import { ByteReader, type ByteWriter, KeyList, type Scalar } from '@windrow/bytes';
import type { EventBatch } from '@windrow/events';
import { pastOf } from '@windrow/pipeline';
import type { SlotValues, StateMap, TaskState } from '@windrow/state';
import { type SessionBounds, SessionWindows, type SessionWindowSpec, type TimeWindow } from '@windrow/windows';
import type { RowKey } from '../row-key';
import type { Keeper, Refusals, Settling, Table } from './table';
import { RowColumns } from './row-columns';

/** Sessions close at any millisecond. Their timers are rounded up to this, so that many share one. */
const SESSION_TIMER_MS = 1000;
/** What a session takes on the heap, beside its cells. */
const SESSION_BYTES = 320;

interface Session {
  startMs: number;
  endMs: number;
  gapMs: number;
  unwritten: boolean;
  /** The rows that Postgres has for this session and those it swallowed. Bounds are part of a row's key. */
  written: TimeWindow[];
  readonly rowAt: number;
}

/**
 * A session table. One entry holds all of a key's sessions that are not yet complete.
 *
 *   key     = groupBy field:scalar...
 *   value   = any unwritten:u8, session...
 *   session = bounds, gapMs:varint, unwritten:u8, count:varint, written bounds..., cells
 *   bounds  = startMs:varint, lengthMs:varint
 */
export class SessionTable implements Table, Keeper, SlotValues {
  readonly name: string;
  readonly state: StateMap;
  readonly keepers = [this];
  readonly visitorIn = (key: ByteReader): Scalar => this.rowKey.readVisitor(key);
  readonly holding: StateMap | undefined;
  private sessions: Session[][] = [];
  private sessionCount = 0;
  private readonly windows: SessionWindows;
  private readonly columns: RowColumns;
  private readonly keys = new KeyList();

  constructor(
    private readonly rowKey: RowKey,
    window: SessionWindowSpec,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.columns = new RowColumns(rowKey.table, batch);
    const { stateName, window: past } = pastOf(rowKey.table);
    this.windows = new SessionWindows(window, past);
    this.state = task.map(`sessions:${stateName}`, this);
    this.name = rowKey.table.name;
    this.holding = rowKey.table.write === 'final' ? this.state : undefined;
  }

  get memoryBytes(): number {
    return this.sessionCount * SESSION_BYTES + this.columns.cells.memoryBytes;
  }

  selects(row: number): boolean {
    return this.rowKey.selects(row);
  }

  completeUntilMs(firedThroughMs: number): number {
    return this.windows.completeUntilMs(firedThroughMs - (firedThroughMs % SESSION_TIMER_MS));
  }

  add(rows: Int32Array, refusals: Refusals): void {
    const { keys } = this;
    for (let next = 0; next < rows.length; keys.clear()) {
      do this.rowKey.write(rows[next], keys.writer);
      while (!keys.add(rows[next++]) && next < rows.length);
      this.state.lookUp(keys);
      for (let index = 0; index < keys.count; index++) this.addEvent(keys.slots[index], keys.tags[index], refusals);
    }
  }

  settle(slot: number, settling: Settling): void {
    if (!this.state.has(slot)) return;
    const isOpen = (session: Session): boolean => settling.watermarkMs < this.windows.closesAtMs(session);
    const writesOpenRows = settling.release || this.rowKey.table.write === 'updates';
    const sessions = this.sessions[slot];
    for (const session of sessions) {
      if (!session.unwritten) continue;
      if (writesOpenRows || !isOpen(session)) this.writeRow(session, this.state.keyOf(slot), settling);
      else settling.holdBack();
    }
    if (!sessions.every(isOpen)) this.sessions[slot] = sessions.filter(isOpen);
    if (this.sessions[slot].length === 0) this.state.delete(slot);
  }

  dueMs(slot: number): number {
    const firstMs = this.sessions[slot].reduce((lowest, it) => Math.min(lowest, this.windows.closesAtMs(it)), Infinity);
    return Math.ceil(firstMs / SESSION_TIMER_MS) * SESSION_TIMER_MS;
  }

  read(slot: number, reader: ByteReader): void {
    reader.skip(1);
    do {
      const session = this.begin(slot, { ...readBounds(reader), gapMs: reader.varint() });
      session.unwritten = reader.byte() === 1;
      session.written = Array.from({ length: reader.listLength(reader.varint()) }, () => readBounds(reader));
      this.columns.read(session.rowAt, reader);
    } while (!reader.done);
  }

  write(slot: number, writer: ByteWriter): void {
    writer.byte(Number(this.sessions[slot].some((session) => session.unwritten)));
    for (const session of this.sessions[slot]) {
      writeBounds(session, writer).varint(session.gapMs).byte(Number(session.unwritten)).varint(session.written.length);
      for (const bounds of session.written) writeBounds(bounds, writer);
      this.columns.write(session.rowAt, writer);
    }
  }

  forget(): void {
    this.sessions = [];
    this.sessionCount = 0;
    this.columns.forget();
  }

  private addEvent(slot: number, row: number, refusals: Refusals): void {
    const timeMs = this.batch.timesMs[row];
    const streamTimeMs = this.batch.streamTimesMs[row];
    const sessions = this.sessionsAt(slot);
    let merged: Session | undefined;
    for (let index = sessions.length - 1; index >= 0; index--) {
      const session = sessions[index];
      if (!this.windows.joins(session, timeMs, streamTimeMs)) continue;
      // The later one is taken out, so that the indexes still to come stay as they are.
      if (merged !== undefined) this.swallow(session, sessions.splice(sessions.indexOf(merged), 1)[0]);
      merged = session;
    }
    if (merged === undefined) {
      // A session that the event joins is open, so only one that would stand alone can be late.
      const alone = this.windows.alone(timeMs);
      const closedForMs = streamTimeMs - this.windows.closesAtMs(alone);
      if (closedForMs >= 0) return refusals.late(row, closedForMs);
      merged = this.begin(slot, alone);
    }
    merged.startMs = Math.min(merged.startMs, timeMs);
    merged.endMs = Math.max(merged.endMs, timeMs);
    merged.unwritten = true;
    for (const feed of this.columns.feeds) this.columns.feed(feed, merged.rowAt, row);
    this.state.put(slot);
  }

  private sessionsAt(slot: number): Session[] {
    while (this.sessions.length <= slot) this.sessions.push([]);
    return this.sessions[slot];
  }

  private begin(slot: number, { startMs, endMs, gapMs }: SessionBounds): Session {
    const { cells, shape, width } = this.columns;
    const session = { startMs, endMs, gapMs, unwritten: true, written: [], rowAt: cells.append(width) };
    shape.clear(cells, session.rowAt);
    // Not `push`, which would reserve room for sixteen more.
    this.sessions[slot] = this.sessionsAt(slot).concat(session);
    this.sessionCount++;
    return session;
  }

  private swallow(session: Session, other: Session): void {
    session.startMs = Math.min(session.startMs, other.startMs);
    session.endMs = Math.max(session.endMs, other.endMs);
    // The longer gap, so that the two together stay open for as long as either would have.
    session.gapMs = Math.max(session.gapMs, other.gapMs);
    session.written = session.written.concat(other.written);
    this.columns.shape.merge(this.columns.cells, session.rowAt, other.rowAt);
  }

  /** The old rows go in the same commit as the new one comes, so no reader sees an event twice or not at all. */
  private writeRow(session: Session, key: Buffer, { write }: Settling): void {
    const { rowKey } = this;
    const table = rowKey.table.name;
    const { startMs, endMs } = session;
    for (const old of session.written) {
      if (old.startMs === startMs && old.endMs === endMs) continue;
      write({ op: 'delete', table, row: rowKey.toJson(old.startMs, old.endMs, new ByteReader(key)) });
    }
    const row = rowKey.toJson(startMs, endMs, new ByteReader(key));
    write({ op: 'set', table, row: this.columns.writeJson(session.rowAt, row) });
    session.written = [{ startMs, endMs }];
    session.unwritten = false;
  }
}

function writeBounds({ startMs, endMs }: TimeWindow, writer: ByteWriter): ByteWriter {
  return writer.varint(startMs).varint(endMs - startMs);
}

function readBounds(reader: ByteReader): TimeWindow {
  const startMs = reader.varint();
  return { startMs, endMs: startMs + reader.varint() };
}
