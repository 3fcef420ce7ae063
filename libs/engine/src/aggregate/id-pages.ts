import type { ByteReader, ByteWriter, KeyList } from '@windrow/bytes';
import type { Flush, KeyedState } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';

/** A page is stored whole whenever it changes, so this bounds what one event adds to the changelog. */
const PAGE_CAPACITY = 64;
const SMALLEST_BLOCK = 2;
const GROWTH = 1.4;
/** A page's head holds its block's position, its capacity, its count, and when its children expire. */
const [BLOCK, CAPACITY, COUNT, CHILDREN_UNTIL_MS, HEAD_LENGTH] = [0, 1, 2, 3, 4];
const ID_BYTES = 16;
const CACHE_LINE_BYTES = 64;

/**
 * Pages of remembered ids. An id is its 64-bit fingerprint, and the stream time at which it expires. Where an
 * entry for each id would cost a read and a write for each event, a page costs them once for a visitor and commit.
 *
 *   value = childrenUntilMs:varint, id...
 *   id    = fingerprint:8 bytes, untilMs:zigzag, as a difference from the id before it
 *
 * In memory a page's ids lie side by side in a block, which is exchanged for one of twice the size when it is full.
 */
export class IdPages implements KeyedState {
  readonly map: StateMap;
  readonly visitorIn = 'first';
  private heads = new Float64Array(0);
  private slots = 0;
  private ids = new DataView(new ArrayBuffer(0));
  private usedBytes = 0;

  /** Due times are rounded up to `timerMs`, so that they seldom change. */
  constructor(
    task: TaskState<unknown>,
    private readonly timerMs: number,
  ) {
    this.map = task.map('ids', this);
  }

  get memoryBytes(): number {
    return this.slots * HEAD_LENGTH * Float64Array.BYTES_PER_ELEMENT + this.usedBytes;
  }

  /** Reads a word from each cache line of the listed pages, so that the CPU's cache misses overlap. */
  warm({ count, slots, scratch }: KeyList): void {
    for (let index = 0; index < count; index++) this.headOf(slots[index]);
    const { ids, heads } = this;
    for (let index = 0; index < count; index++) scratch[index] = heads[slots[index] * HEAD_LENGTH + COUNT];
    for (let index = 0; index < count; index++) {
      const start = heads[slots[index] * HEAD_LENGTH + BLOCK] | 0;
      let seen = 0;
      for (let at = start + (scratch[index] - 1) * ID_BYTES; at >= start; at -= CACHE_LINE_BYTES)
        seen ^= ids.getInt32(at, true);
      scratch[index] = seen;
    }
  }

  /** Returns the id's position in the page, or -1. */
  find(slot: number, high: number, low: number): number {
    const head = this.headOf(slot);
    const { ids, heads } = this;
    const start = heads[head + BLOCK] | 0;
    const end = (start + heads[head + COUNT] * ID_BYTES) | 0;
    for (let at = start; at < end; at += ID_BYTES) {
      if (ids.getInt32(at, true) === high && ids.getInt32(at + 4, true) === low) return at;
    }
    return -1;
  }

  untilMsAt(at: number): number {
    return this.ids.getFloat64(at + 8, true);
  }

  renew(slot: number, at: number, untilMs: number): void {
    this.ids.setFloat64(at + 8, untilMs, true);
    this.map.put(slot);
  }

  hasRoom(slot: number): boolean {
    const head = this.headOf(slot);
    return this.heads[head + COUNT] < PAGE_CAPACITY;
  }

  add(slot: number, high: number, low: number, untilMs: number): void {
    this.append(slot, high, low, untilMs);
    this.map.put(slot);
  }

  hasChildren(slot: number): boolean {
    return this.heads[slot * HEAD_LENGTH + CHILDREN_UNTIL_MS] > 0;
  }

  /** A page must outlive the ids below it, or nothing would lead to them. */
  keepForChild(slot: number, untilMs: number): void {
    const at = slot * HEAD_LENGTH + CHILDREN_UNTIL_MS;
    if (this.heads[at] >= untilMs) return;
    this.heads[at] = this.roundUp(untilMs);
    this.map.put(slot);
  }

  flush(slot: number, { watermarkMs }: Flush): void {
    if (!this.map.has(slot)) return;
    const { heads, ids } = this;
    const head = slot * HEAD_LENGTH;
    const [start, count] = [heads[head + BLOCK], heads[head + COUNT]];
    heads[head + COUNT] = 0;
    for (let at = start; at < start + count * ID_BYTES; at += ID_BYTES) {
      const untilMs = this.untilMsAt(at);
      if (untilMs > watermarkMs) this.append(slot, ids.getInt32(at, true), ids.getInt32(at + 4, true), untilMs);
    }
    if (heads[head + CHILDREN_UNTIL_MS] <= watermarkMs) heads[head + CHILDREN_UNTIL_MS] = 0;
    if (heads[head + COUNT] === 0 && !this.hasChildren(slot)) this.map.delete(slot);
  }

  /** A page is due when all its ids have expired. Until then, expired ids are removed only when it changes. */
  dueMs(slot: number): number {
    const head = slot * HEAD_LENGTH;
    const start = this.heads[head + BLOCK];
    let dueMs = this.heads[head + CHILDREN_UNTIL_MS];
    for (let at = start; at < start + this.heads[head + COUNT] * ID_BYTES; at += ID_BYTES) {
      dueMs = Math.max(dueMs, this.untilMsAt(at));
    }
    return this.roundUp(dueMs);
  }

  read(slot: number, reader: ByteReader): void {
    const head = this.headOf(slot);
    this.heads[head + CHILDREN_UNTIL_MS] = reader.varint();
    for (let untilMs = 0; !reader.done;) {
      const at = reader.skip(8);
      this.append(slot, reader.bytes.readInt32LE(at), reader.bytes.readInt32LE(at + 4), (untilMs += reader.zigzag()));
    }
  }

  write(slot: number, writer: ByteWriter): void {
    const { heads, ids } = this;
    const head = slot * HEAD_LENGTH;
    const start = heads[head + BLOCK];
    writer.varint(heads[head + CHILDREN_UNTIL_MS]);
    for (let at = start, lastMs = 0; at < start + heads[head + COUNT] * ID_BYTES; at += ID_BYTES) {
      writer.int32(ids.getInt32(at, true)).int32(ids.getInt32(at + 4, true));
      writer.zigzag(this.untilMsAt(at) - lastMs);
      lastMs = this.untilMsAt(at);
    }
  }

  clear(): void {
    this.heads = new Float64Array(0);
    this.ids = new DataView(new ArrayBuffer(0));
    this.slots = this.usedBytes = 0;
  }

  private roundUp(timeMs: number): number {
    return Math.ceil(timeMs / this.timerMs) * this.timerMs;
  }

  private headOf(slot: number): number {
    this.slots = Math.max(this.slots, slot + 1);
    if (this.slots * HEAD_LENGTH > this.heads.length) {
      const { heads } = this;
      (this.heads = new Float64Array(2 * this.slots * HEAD_LENGTH)).set(heads);
    }
    return slot * HEAD_LENGTH;
  }

  private append(slot: number, high: number, low: number, untilMs: number): void {
    const { heads } = this;
    const head = slot * HEAD_LENGTH;
    if (heads[head + COUNT] === heads[head + CAPACITY]) this.enlarge(head);
    const at = heads[head + BLOCK] + heads[head + COUNT]++ * ID_BYTES;
    this.ids.setInt32(at, high, true);
    this.ids.setInt32(at + 4, low, true);
    this.ids.setFloat64(at + 8, untilMs, true);
  }

  private enlarge(head: number): void {
    const capacity = 2 * this.heads[head + CAPACITY] || SMALLEST_BLOCK;
    this.heads[head + CAPACITY] = capacity;
    if (this.usedBytes + capacity * ID_BYTES <= this.ids.byteLength) return this.moveBlock(head, this.ids);

    // Out of room. All pages move to a new buffer, and the blocks that they had outgrown stay behind.
    const { heads, ids: old } = this;
    let bytes = 0;
    for (let slot = 0; slot < this.slots; slot++) bytes += heads[slot * HEAD_LENGTH + CAPACITY] * ID_BYTES;
    this.ids = new DataView(new ArrayBuffer(Math.ceil(GROWTH * bytes)));
    this.usedBytes = 0;
    for (let slot = 0; slot < this.slots; slot++) this.moveBlock(slot * HEAD_LENGTH, old);
  }

  private moveBlock(head: number, from: DataView): void {
    const { heads, ids, usedBytes: block } = this;
    const [old, bytes] = [heads[head + BLOCK], heads[head + COUNT] * ID_BYTES];
    for (let at = 0; at < bytes; at += 4) ids.setInt32(block + at, from.getInt32(old + at, true), true);
    heads[head + BLOCK] = block;
    this.usedBytes += heads[head + CAPACITY] * ID_BYTES;
  }
}
