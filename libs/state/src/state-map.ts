import { type ByteReader, ByteWriter, KeyTable } from '@windrow/bytes';
import { beginValue, entryPrefix, openValue } from './layout';
import type { Change, Store } from './store';
import type { Timers } from './timers';

/** How a map's values are stored, and when they need attention. */
export interface StateKind<V> {
  write(value: V, writer: ByteWriter): void;
  read(reader: ByteReader): V;
  /** When the watermark gets here, the entry turns up in `changedSlots` by itself. Infinity for never. */
  dueMs(value: V, key: Buffer): number;
}

const STORED = 1;
const CHANGED = 2;

// A rough but cheap measure of the heap: what a slot costs in the arrays below, and a value beside its stored size.
const SLOT_BYTES = 32;
const VALUE_BYTES = 96;
const VALUE_GROWTH = 3;
const MIN_SLOTS_WORTH_COMPACTING = 4096;

/**
 * One kind of state: a write-back cache over a range of the store. Keys are bytes, and a lookup gives a slot, which is
 * good until the next commit.
 */
export class StateMap<V> {
  /** The slots that were set, or fell due, since the last commit. */
  changedSlots: number[] = [];
  private keys = new KeyTable();
  private values: (V | undefined)[] = [];
  private flags: number[] = [];
  /** A timer is stored for this time or an earlier one. */
  private armedMs: number[] = [];
  private storedSlots = 0;
  private meanValueBytes = 0;
  private readonly prefix: Buffer;
  private readonly storeKey = new ByteWriter();

  constructor(
    readonly name: string,
    private readonly kind: StateKind<V>,
    private readonly store: Store,
    /** While the cache holds all that the store does, a miss needs no read. */
    private holdsEverything: boolean,
  ) {
    this.prefix = entryPrefix(name);
  }

  get memoryBytes(): number {
    const values = Math.min(this.keys.size, this.storedSlots + this.changedSlots.length);
    return (
      this.keys.memoryBytes + this.keys.size * SLOT_BYTES + values * (VALUE_BYTES + VALUE_GROWTH * this.meanValueBytes)
    );
  }

  slotOf(key: Buffer, length = key.length): number {
    const slot = this.keys.slotOf(key, 0, length);
    if (slot === this.values.length) this.load(key, length);
    return slot;
  }

  keyOf(slot: number): Buffer {
    return this.keys.keyOf(slot);
  }

  get(slot: number): V | undefined {
    return this.values[slot];
  }

  /** Undefined deletes. A value that was changed in place must be set again. */
  set(slot: number, value: V | undefined): void {
    this.values[slot] = value;
    if ((this.flags[slot] & CHANGED) !== 0) return;
    this.flags[slot] |= CHANGED;
    this.changedSlots.push(slot);
  }

  /** Puts an entry among the changed ones as it is, and returns its slot. */
  touch(key: Buffer): number {
    const slot = this.slotOf(key);
    this.set(slot, this.values[slot]);
    return slot;
  }

  /** An entry's timer has fired. */
  fallDue(key: Buffer): void {
    const slot = this.touch(key);
    this.armedMs[slot] = Infinity;
  }

  /** The keys of the entries that passed `test` at the last commit. The caller may commit between one and the next. */
  async *storedKeys(test: (value: V) => boolean): AsyncIterable<Buffer> {
    // No name is another's prefix, as each is stored behind its length; and a name's last byte is never 0xff.
    const until = Buffer.from(this.prefix);
    until[until.length - 1]++;
    for await (const [key, value] of this.store.scan(this.prefix, until)) {
      if (test(this.kind.read(openValue(value)))) yield key.subarray(this.prefix.length);
    }
  }

  /** Hands over what changed, and from here on takes it to be stored. An entry that came and went costs nothing. */
  collect(changes: Change[], timers: Timers): void {
    const writer = new ByteWriter(1024);
    for (const slot of this.changedSlots) {
      const value = this.values[slot];
      const wasStored = this.flags[slot] & STORED;
      this.flags[slot] = value === undefined ? 0 : STORED;
      this.storedSlots += this.flags[slot] - wasStored;
      if (value === undefined && !wasStored) continue;

      const key = this.keys.keyOf(slot);
      const keyStart = writer.length;
      const valueStart = writer.raw(this.prefix).raw(key).length;
      if (value === undefined) {
        this.armedMs[slot] = Infinity;
      } else {
        this.kind.write(value, beginValue(writer));
        this.noteValueBytes(writer.length - valueStart);
        // A later due time needs no new timer: the old one fires early, and the entry is armed again then.
        const dueMs = this.kind.dueMs(value, key);
        if (dueMs < this.armedMs[slot]) timers.arm(this.name, (this.armedMs[slot] = dueMs), key);
      }
      changes.push({
        key: writer.bytes.subarray(keyStart, valueStart),
        value: value === undefined ? null : writer.bytes.subarray(valueStart, writer.length),
      });
    }
    this.changedSlots = [];
  }

  /** Frees the slots of deleted entries, once they are the majority. Only between a commit and the next change. */
  compact(): void {
    if (this.keys.size < MIN_SLOTS_WORTH_COMPACTING || this.storedSlots * 2 > this.keys.size) return;
    const { keys, values, armedMs } = this;
    this.forget();
    for (let slot = 0; slot < values.length; slot++) {
      if (values[slot] === undefined) continue;
      const key = keys.keyOf(slot);
      this.keys.slotOf(key, 0, key.length);
      this.addSlot(values[slot], armedMs[slot]);
    }
  }

  /** Empties the cache: keys in use come back at one read each. Only between a commit and the next change. */
  evict(): void {
    this.holdsEverything &&= this.storedSlots === 0;
    this.forget();
  }

  private forget(): void {
    this.keys = new KeyTable();
    this.values = [];
    this.flags = [];
    this.armedMs = [];
    this.storedSlots = 0;
  }

  private load(key: Buffer, length: number): void {
    const stored = this.holdsEverything
      ? undefined
      : this.store.get(this.storeKey.reset().raw(this.prefix).raw(key, 0, length).view());
    if (stored === undefined) return this.addSlot(undefined, Infinity);
    const value = this.kind.read(openValue(stored));
    this.noteValueBytes(stored.length);
    this.addSlot(value, this.kind.dueMs(value, key.subarray(0, length)));
  }

  private addSlot(value: V | undefined, armedMs: number): void {
    this.values.push(value);
    this.armedMs.push(armedMs);
    this.flags.push(value === undefined ? 0 : STORED);
    if (value !== undefined) this.storedSlots++;
  }

  private noteValueBytes(bytes: number): void {
    this.meanValueBytes += (bytes - this.meanValueBytes) / Math.min(this.keys.size, 1024);
  }
}
