import type { KeyList } from '@windrow/bytes';
import type { SessionBounds, TimeWindow } from '@windrow/windows';
import type { RowColumns } from '../row-columns';

/** The cells that come before a session's row. */
const [NEXT, START_MS, END_MS, GAP_MS, UNWRITTEN, WRITTEN_START_MS, WRITTEN_END_MS, ROW] = [0, 1, 2, 3, 4, 5, 6, 7];
export const NO_SESSION = -1;

/**
 * Each slot's open sessions, as a linked list among the table's cells. A session is known by where its cells start.
 * As objects, they would cost an event seven CPU cache misses instead of two.
 */
export class SessionLists {
  private firsts: number[] = [];
  /** For each session, the Postgres rows of those that it has absorbed since it was last written. */
  private absorbed = new Map<number, TimeWindow[]>();
  private readonly bounds = { startMs: NaN, endMs: NaN, gapMs: 0 };
  private readonly textCells: readonly number[];

  constructor(private readonly columns: RowColumns) {
    this.textCells = columns.shape.cells.flatMap(({ type }, at) => (type === 'text' || type === 'map' ? at : []));
  }

  get emptyBytes(): number {
    return 8 * (ROW + this.columns.width);
  }

  get memoryBytes(): number {
    return 8 * this.firsts.length + this.columns.cells.memoryBytes;
  }

  /** Reads a little of each listed slot's first session, so that the CPU's cache misses overlap. */
  warm({ count, slots, scratch }: KeyList): void {
    const lastCell = ROW + this.columns.width - 1;
    for (let index = 0; index < count; index++) scratch[index] = this.first(slots[index]);
    for (let index = 0; index < count; index++) {
      const session = scratch[index];
      if (session !== NO_SESSION) scratch[index] = this.columns.cells.warm(session, session + lastCell);
    }
  }

  first(slot: number): number {
    return slot < this.firsts.length ? this.firsts[slot] : NO_SESSION;
  }

  next(session: number): number {
    return this.get(session + NEXT);
  }

  all(slot: number): number[] {
    const sessions = [];
    for (let session = this.first(slot); session !== NO_SESSION; session = this.next(session)) sessions.push(session);
    return sessions;
  }

  hasAtLeast(slot: number, count: number): boolean {
    for (let session = this.first(slot); session !== NO_SESSION; session = this.next(session)) {
      if (--count === 0) return true;
    }
    return false;
  }

  bytesOf(session: number): number {
    let bytes = this.emptyBytes + this.columns.sketchSizes.bytesOf(session + ROW);
    for (const at of this.textCells) {
      const value = this.columns.cells.get(session + ROW + at);
      if (typeof value === 'string') bytes += value.length;
    }
    return bytes;
  }

  rowAt(session: number): number {
    return session + ROW;
  }

  /** Each call overwrites and returns the same object. */
  boundsOf(session: number): SessionBounds {
    const { bounds } = this;
    bounds.startMs = this.get(session + START_MS);
    bounds.endMs = this.get(session + END_MS);
    bounds.gapMs = this.get(session + GAP_MS);
    return bounds;
  }

  isUnwritten(session: number): boolean {
    return this.get(session + UNWRITTEN) === 1;
  }

  /** The rows that Postgres has for the session and those that it absorbed. Bounds are part of a row's key. */
  writtenRows(session: number): TimeWindow[] {
    if (this.columns.cells.get(session + WRITTEN_START_MS) === null) return [];
    const own = { startMs: this.get(session + WRITTEN_START_MS), endMs: this.get(session + WRITTEN_END_MS) };
    return [own, ...(this.absorbed.get(session) ?? [])];
  }

  setWritten(session: number, [own, ...others]: readonly TimeWindow[], isUnwritten: boolean): void {
    const { cells } = this.columns;
    cells.set(session + UNWRITTEN, Number(isUnwritten));
    cells.set(session + WRITTEN_START_MS, own?.startMs ?? null);
    cells.set(session + WRITTEN_END_MS, own?.endMs ?? null);
    if (others.length > 0) this.absorbed.set(session, others);
    else this.absorbed.delete(session);
  }

  begin(slot: number, { startMs, endMs, gapMs }: SessionBounds): number {
    const { cells, shape, width } = this.columns;
    const session = cells.append(ROW + width);
    [this.first(slot), startMs, endMs, gapMs].forEach((value, at) => cells.set(session + at, value));
    this.setWritten(session, [], true);
    shape.clear(cells, session + ROW);
    while (this.firsts.length < slot) this.firsts.push(NO_SESSION);
    return (this.firsts[slot] = session);
  }

  extend(session: number, startMs: number, endMs: number): void {
    const { cells } = this.columns;
    cells.set(session + START_MS, Math.min(this.get(session + START_MS), startMs));
    cells.set(session + END_MS, Math.max(this.get(session + END_MS), endMs));
    cells.set(session + UNWRITTEN, 1);
  }

  absorb(slot: number, session: number, other: number): void {
    const { cells, shape } = this.columns;
    const { startMs, endMs, gapMs } = this.boundsOf(other);
    this.extend(session, startMs, endMs);
    // Keep the longer gap, so that the merged session stays open as long as either would have.
    cells.set(session + GAP_MS, Math.max(this.get(session + GAP_MS), gapMs));
    this.setWritten(session, [...this.writtenRows(session), ...this.writtenRows(other)], true);
    shape.merge(cells, session + ROW, other + ROW);
    this.remove(slot, other);
  }

  /** The removed session keeps its `next`, so a walk along the list can go on from it. */
  remove(slot: number, session: number): void {
    let before = NO_SESSION;
    for (let at = this.first(slot); at !== session; at = this.next(at)) before = at;
    if (before === NO_SESSION) this.firsts[slot] = this.next(session);
    else this.columns.cells.set(before + NEXT, this.next(session));
    this.absorbed.delete(session);
  }

  clear(): void {
    this.firsts = [];
    this.absorbed = new Map();
    this.columns.clear();
  }

  private get(at: number): number {
    return this.columns.cells.get(at) as number;
  }
}
