import type { Cells, JsonRow } from '@windrow/aggregates';
import { ByteReader, ByteWriter } from '@windrow/bytes';
import type { EventBatch } from '@windrow/events';
import type { StateMap, TaskState } from '@windrow/state';
import { closesAtMs, joinsSession, type SessionWindowSpec, type TimeWindow } from '@windrow/windows';
import type { RowKey } from '../row-key';
import { boundsJson, RowColumns } from './row-columns';
import { ON_TIME, type Settling, type Table } from './table';

/** Sessions close at any millisecond. Their timers are rounded up to this, so that many share one. */
export const SESSION_TIMER_MS = 1000;

interface Session {
  startMs: number;
  endMs: number;
  unwritten: boolean;
  /** The rows that Postgres has for this session and those it swallowed. Bounds are part of a row's key. */
  written: TimeWindow[];
  readonly cells: Cells;
}

/**
 * A session table. One entry holds all of a key's sessions that are not yet complete.
 *
 *   key     = groupBy field:scalar...
 *   value   = session...
 *   session = bounds, unwritten:u8, count:varint, written bounds..., cell:scalar...
 *   bounds  = startMs:varint, lengthMs:varint
 */
export class SessionTable implements Table<Session[]> {
  readonly state: StateMap<Session[]>;
  private readonly columns: RowColumns;
  private readonly key = new ByteWriter();

  constructor(
    private readonly rowKey: RowKey,
    private readonly window: SessionWindowSpec,
    private readonly batch: EventBatch,
    task: TaskState<unknown>,
  ) {
    this.columns = new RowColumns(rowKey.table, batch);
    this.state = task.map<Session[]>(`sessions:${rowKey.table.name}`, {
      write: (sessions, writer) => sessions.forEach((session) => this.writeSession(session, writer)),
      read: (reader) => this.readSessions(reader),
      dueMs: (sessions) => {
        const firstEndMs = sessions.reduce((lowest, { endMs }) => Math.min(lowest, endMs), Infinity);
        return Math.ceil(closesAtMs(window, firstEndMs) / SESSION_TIMER_MS) * SESSION_TIMER_MS;
      },
    });
  }

  add(row: number): number {
    const { key, state, window } = this;
    const timeMs = this.batch.timesMs[row];
    const streamTimeMs = this.batch.streamTimesMs[row];
    this.rowKey.write(row, key.reset());
    const slot = state.slotOf(key.bytes, key.length);
    const sessions = state.get(slot) ?? [];

    let merged: Session | undefined;
    for (let index = sessions.length - 1; index >= 0; index--) {
      const session = sessions[index];
      if (!joinsSession(window, session, timeMs, streamTimeMs)) continue;
      // The later one is taken out, so that the indexes still to come stay as they are.
      if (merged !== undefined) this.swallow(session, sessions.splice(sessions.indexOf(merged), 1)[0]);
      merged = session;
    }
    if (merged === undefined) {
      // A session that the event joins is open, so only one that would stand alone can be late.
      const closedForMs = streamTimeMs - closesAtMs(window, timeMs);
      if (closedForMs >= 0) return closedForMs;
      merged = { startMs: timeMs, endMs: timeMs, unwritten: true, written: [], cells: this.columns.shape.empty() };
      sessions.push(merged);
    }
    merged.startMs = Math.min(merged.startMs, timeMs);
    merged.endMs = Math.max(merged.endMs, timeMs);
    merged.unwritten = true;
    this.columns.add(merged.cells, row);
    state.set(slot, sessions);
    return ON_TIME;
  }

  settle(settling: Settling): void {
    const { state } = this;
    const isOpen = (session: Session): boolean => settling.watermarkMs < closesAtMs(this.window, session.endMs);
    for (const slot of state.changedSlots) {
      const sessions = state.get(slot) ?? [];
      for (const session of sessions) {
        if (!session.unwritten) continue;
        if (settling.writeOpenRows || !isOpen(session)) this.writeRow(session, state.keyOf(slot), settling);
        else settling.holdBack();
      }
      const open = sessions.filter(isOpen);
      state.set(slot, open.length > 0 ? open : undefined);
    }
  }

  isUnwritten(sessions: Session[]): boolean {
    return sessions.some((session) => session.unwritten);
  }

  private swallow(session: Session, other: Session): void {
    session.startMs = Math.min(session.startMs, other.startMs);
    session.endMs = Math.max(session.endMs, other.endMs);
    session.written.push(...other.written);
    this.columns.shape.merge(session.cells, other.cells);
  }

  /** The old rows go in the same commit as the new one comes, so no reader sees an event twice or not at all. */
  private writeRow(session: Session, key: Buffer, { write }: Settling): void {
    const table = this.rowKey.table.name;
    const keyJson = (bounds: TimeWindow): JsonRow => this.rowKey.readJson(new ByteReader(key), boundsJson(bounds));
    const { startMs, endMs } = session;
    for (const old of session.written) {
      if (old.startMs !== startMs || old.endMs !== endMs) write({ op: 'delete', table, row: keyJson(old) });
    }
    write({ op: 'set', table, row: this.columns.shape.writeJson(session.cells, keyJson(session)) });
    session.written = [{ startMs, endMs }];
    session.unwritten = false;
  }

  private writeSession(session: Session, writer: ByteWriter): void {
    writeBounds(session, writer).byte(Number(session.unwritten)).varint(session.written.length);
    for (const bounds of session.written) writeBounds(bounds, writer);
    this.columns.write(session.cells, writer);
  }

  private readSessions(reader: ByteReader): Session[] {
    const sessions: Session[] = [];
    while (!reader.done) {
      const { startMs, endMs } = readBounds(reader);
      const unwritten = reader.byte() === 1;
      const written = Array.from({ length: reader.varint() }, () => readBounds(reader));
      sessions.push({ startMs, endMs, unwritten, written, cells: this.columns.read(reader) });
    }
    return sessions;
  }
}

function writeBounds({ startMs, endMs }: TimeWindow, writer: ByteWriter): ByteWriter {
  return writer.varint(startMs).varint(endMs - startMs);
}

function readBounds(reader: ByteReader): TimeWindow {
  const startMs = reader.varint();
  return { startMs, endMs: startMs + reader.varint() };
}
