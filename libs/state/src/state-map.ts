import assert from 'node:assert';
import { ByteReader, ByteWriter, type KeyList, KeyTable } from '@windrow/bytes';
import { beginValue, entryPrefix, explainDamage, keyAfterAll, openValue } from './layout';
import type { PartedStore } from './parted-store';
import type { Change } from './store';
import type { Timers } from './timers';

/** Holds a map's values by slot, in whatever form is quickest for them. */
export interface SlotValues {
  readonly memoryBytes: number;
  read(slot: number, reader: ByteReader): void;
  write(slot: number, writer: ByteWriter): void;
  /** When the watermark gets here, the entry turns up in `changedSlots` by itself. Infinity for never. */
  dueMs(slot: number): number;
  /** Drops all values. Their slots are then invalid. */
  clear(): void;
}

const PRESENT = 1;
const STORED = 2;
const CHANGED = 4;

/** What a slot takes in `flags` and `armedMs`, and may take in `changedSlots`. */
const SLOT_BYTES = 1 + 8 + 8;
const MIN_SLOTS_WORTH_COMPACTING = 4096;

/**
 * One kind of state: a write-back cache over a range of the store. It turns keys into slots, which are good until the
 * next commit, and tracks which have an entry, which have changed and when each falls due.
 */
export class StateMap {
  /** The slots that were put, deleted or touched since the last commit. */
  changedSlots: number[] = [];
  /** Lookups since the last eviction. `TaskState` uses this to pick the coldest map. */
  lookUps = 0;
  private keys = new KeyTable();
  private flags = new Uint8Array(16);
  /** For each slot, a timer is stored for this time or an earlier one. */
  private armedMs = new Float64Array(16);
  private storedSlots = 0;
  private hasSetAside = false;
  private readonly prefix: ByteWriter;
  private readonly scratch = new ByteWriter();

  constructor(
    readonly name: string,
    private readonly values: SlotValues,
    private readonly store: PartedStore,
    /** While the cache holds all that the store does, a miss needs no read. */
    private holdsEverything: boolean,
  ) {
    this.prefix = new ByteWriter().raw(entryPrefix(name));
  }

  get memoryBytes(): number {
    return this.keys.memoryBytes + this.keys.size * SLOT_BYTES + this.values.memoryBytes;
  }

  get cachedEntries(): number {
    return this.keys.size;
  }

  /** Fills the list's `slots`, and reads from the store what the cache lacks. */
  lookUp(list: KeyList): void {
    const firstNew = this.keys.size;
    this.lookUps += list.count;
    this.keys.lookUp(list);
    this.load(firstNew);
  }

  slotOf(key: Buffer): number {
    return this.slotOfWritten(this.scratch.reset().raw(key));
  }

  slotOfWritten(key: ByteWriter): number {
    const firstNew = this.keys.size;
    this.lookUps++;
    const slot = this.keys.slotOf(key);
    this.load(firstNew);
    return slot;
  }

  /** For an entry that `stored` has just given, which then need not be read again. */
  slotOfStored(key: Buffer, value: ByteReader): number {
    const firstNew = this.keys.size;
    const slot = this.keys.slotOf(this.scratch.reset().raw(key));
    this.reserve();
    if (slot === firstNew) this.admit(slot, value);
    return slot;
  }

  keyOf(slot: number): ByteReader {
    return this.keys.keyOf(slot);
  }

  has(slot: number): boolean {
    return (this.flags[slot] & PRESENT) !== 0;
  }

  put(slot: number): void {
    this.touch(slot);
    this.flags[slot] |= PRESENT;
  }

  delete(slot: number): void {
    this.touch(slot);
    this.flags[slot] &= ~PRESENT;
  }

  /** Marks the slot as changed, so that the next flush visits it. */
  touch(slot: number): void {
    if ((this.flags[slot] & CHANGED) === 0) this.changedSlots.push(slot);
    this.flags[slot] |= CHANGED;
  }

  /** An entry's timer has fired. */
  fallDue(key: Buffer): void {
    const slot = this.slotOf(key);
    this.armedMs[slot] = Infinity;
    this.touch(slot);
  }

  /** The entries whose keys start with `start`, as of the last commit. The caller may commit along the way. */
  async *stored(start: Buffer = Buffer.alloc(0)): AsyncIterable<[key: Buffer, value: ByteReader]> {
    // No name is another's prefix, as each is stored behind its length.
    const from = Buffer.concat([this.prefix.view(), start]);
    for await (const [key, value] of this.store.scan(from, keyAfterAll(from)))
      yield [key.subarray(this.prefix.length), openValue(value)];
  }

  /** Yields the changes, `count` at a time, and marks them stored. An entry put and deleted in one commit has none. */
  *collect(count: number, timers: Timers): Iterable<Change[]> {
    const { changedSlots } = this;
    this.changedSlots = [];
    for (let first = 0; first < changedSlots.length; first += count) {
      const slots = changedSlots.slice(first, first + count);
      const writer = new ByteWriter(slots.length * 96);
      yield slots.map((slot) => this.changeOf(slot, writer, timers)).filter((change) => change !== undefined);
    }
  }

  /** Frees the slots of deleted entries, once they are the majority. No change may be uncommitted. */
  compact(): void {
    if (this.keys.size < MIN_SLOTS_WORTH_COMPACTING || this.storedSlots * 2 > this.keys.size) return;
    const { keys, flags } = this;
    const kept = new ByteWriter();
    for (let slot = 0; slot < keys.size; slot++) {
      if (flags[slot] === 0) continue;
      this.values.write(slot, this.scratch.reset());
      const key = keys.keyOf(slot);
      kept.sized(key.bytes, key.position, key.end).sized(this.scratch.bytes, 0, this.scratch.length);
    }
    this.clear();
    for (const reader = new ByteReader(kept.view()); !reader.done;) {
      const slot = this.keys.slotOf(kept, reader.skip(reader.varint()), reader.position);
      this.reserve();
      this.admit(slot, new ByteReader(reader.bytes, reader.skip(reader.varint()), reader.position));
    }
  }

  /** Empties the cache: keys in use come back at one read each. No change may be uncommitted. */
  evict(): void {
    this.holdsEverything &&= this.storedSlots === 0;
    this.clear();
  }

  /** Evicts between a sweep's passes. These keys are not looked up before `takeBack`, so misses need no new reads. */
  setAside(): void {
    this.hasSetAside ||= this.storedSlots > 0;
    this.clear();
  }

  takeBack(): void {
    this.holdsEverything &&= !this.hasSetAside;
  }

  private changeOf(slot: number, writer: ByteWriter, timers: Timers): Change | undefined {
    const isPresent = this.has(slot);
    const wasStored = (this.flags[slot] & STORED) !== 0;
    this.flags[slot] = isPresent ? PRESENT | STORED : 0;
    this.storedSlots += Number(isPresent) - Number(wasStored);
    if (!isPresent && !wasStored) return undefined;

    const keyStart = writer.length;
    const valueStart = this.keys.writeKey(slot, writer.rawFrom(this.prefix, 0, this.prefix.length)).length;
    const key = writer.bytes.subarray(keyStart, valueStart);
    if (!isPresent) {
      this.armedMs[slot] = Infinity;
      return { key, value: null };
    }
    // A later due time needs no new timer: the old one fires early, and the entry is armed again then.
    const dueMs = this.values.dueMs(slot);
    if (dueMs < this.armedMs[slot]) {
      this.armedMs[slot] = dueMs;
      timers.arm(this.name, dueMs, writer, keyStart + this.prefix.length, valueStart);
    }
    this.values.write(slot, beginValue(writer));
    return { key, value: writer.bytes.subarray(valueStart, writer.length) };
  }

  private clear(): void {
    assert(this.changedSlots.length === 0, `${this.name} has changes that are not committed, and would lose them.`);
    this.keys = new KeyTable();
    this.flags = new Uint8Array(16);
    this.armedMs = new Float64Array(16);
    this.storedSlots = 0;
    this.values.clear();
  }

  private load(firstNew: number): void {
    this.reserve();
    for (let slot = firstNew; slot < this.keys.size; slot++) {
      this.armedMs[slot] = Infinity;
      if (this.holdsEverything) continue;
      const key = this.keys.writeKey(slot, this.scratch.reset().rawFrom(this.prefix, 0, this.prefix.length));
      const stored = this.store.get(key.view());
      if (stored !== undefined) this.admit(slot, openValue(stored));
    }
  }

  private admit(slot: number, value: ByteReader): void {
    try {
      this.values.read(slot, value);
    } catch (error) {
      throw explainDamage(error);
    }
    this.flags[slot] = PRESENT | STORED;
    this.armedMs[slot] = this.values.dueMs(slot);
    this.storedSlots++;
  }

  private reserve(): void {
    if (this.keys.size <= this.flags.length) return;
    const { flags, armedMs } = this;
    (this.flags = new Uint8Array(2 * this.keys.size)).set(flags);
    (this.armedMs = new Float64Array(2 * this.keys.size)).set(armedMs);
  }
}
