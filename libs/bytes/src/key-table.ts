import { ByteReader } from './byte-reader';
import { ByteWriter } from './byte-writer';
import { hashBytes } from './hash';
import type { KeyList } from './key-list';

/** Not the seed that shares out visitors: all keys of one task agree in that hash, and would crowd a few buckets. */
const SEED = 0x5bd1e995;

/**
 * Numbers byte strings 0, 1, 2... in order of first sight. It is a `Map` for keys that are never made into strings:
 * open addressing over typed arrays, with all keys in one buffer. Keys are never removed; start a new table instead.
 */
export class KeyTable {
  size = 0;
  /** Pairs of a key's hash and its slot + 1. At most half of them are in use. */
  private buckets = new Int32Array(2 * 16);
  /** Slot `n` has the bytes from `bounds[n]` to `bounds[n + 1]`. */
  private bounds = new Int32Array(8 + 1);
  private readonly keys = new ByteWriter();

  get memoryBytes(): number {
    return this.buckets.byteLength + this.bounds.byteLength + this.keys.length;
  }

  /** The key's slot. A new key gets the slot that `size` had before the call. */
  slotOf(key: ByteWriter, start = 0, end = key.length): number {
    return this.probe(hashBytes(key, start, end, SEED), key, start, end);
  }

  /**
   * `slotOf` for a whole list. One lookup waits for memory three times in a row, at 150 ns or more each. So each of the
   * three reads is first made for all keys in a loop of its own, where the processor overlaps the waits.
   */
  lookUp({ count, writer, bounds: ends, scratch: hashes, slots }: KeyList): void {
    const { buckets, bounds } = this;
    const { bytes } = this.keys;
    const mask = buckets.length - 1;
    for (let index = 0; index < count; index++) hashes[index] = hashBytes(writer, ends[index], ends[index + 1], SEED);
    for (let index = 0; index < count; index++) slots[index] = buckets[((hashes[index] << 1) & mask) + 1];
    for (let index = 0; index < count; index++) slots[index] = this.likelySlot(hashes[index]) + 1;
    for (let index = 0; index < count; index++) slots[index] = bounds[slots[index]];
    for (let index = 0; index < count; index++) {
      const end = slots[index];
      const start = end - (ends[index + 1] - ends[index]);
      if (start >= 0) slots[index] = bytes[start] + bytes[(start + end) >> 1] + bytes[end - 1];
    }
    for (let index = 0; index < count; index++)
      slots[index] = this.probe(hashes[index], writer, ends[index], ends[index + 1]);
  }

  keyOf(slot: number): ByteReader {
    return new ByteReader(this.keys.bytes, this.bounds[slot], this.bounds[slot + 1]);
  }

  writeKey(slot: number, writer: ByteWriter): ByteWriter {
    return writer.rawFrom(this.keys, this.bounds[slot], this.bounds[slot + 1]);
  }

  /** The first slot with this hash; -1 if there is none. */
  private likelySlot(hash: number): number {
    const { buckets } = this;
    const mask = buckets.length - 1;
    let at = (hash << 1) & mask;
    while (buckets[at + 1] !== 0 && buckets[at] !== hash) at = (at + 2) & mask;
    return buckets[at + 1] - 1;
  }

  private probe(hash: number, key: ByteWriter, start: number, end: number): number {
    const { buckets } = this;
    const mask = buckets.length - 1;
    let at = (hash << 1) & mask;
    for (; buckets[at + 1] !== 0; at = (at + 2) & mask) {
      if (buckets[at] === hash && this.holds(buckets[at + 1] - 1, key.words, start, end)) return buckets[at + 1] - 1;
    }
    const slot = this.size++;
    buckets[at] = hash;
    buckets[at + 1] = slot + 1;
    this.bounds[slot + 1] = this.keys.rawFrom(key, start, end).length;
    if (this.size === this.bounds.length - 1) this.grow();
    return slot;
  }

  private holds(slot: number, key: DataView, start: number, end: number): boolean {
    const { words } = this.keys;
    let at = this.bounds[slot];
    if (this.bounds[slot + 1] - at !== end - start) return false;
    if (end - start < 4) {
      while (start < end) if (words.getUint8(at++) !== key.getUint8(start++)) return false;
      return true;
    }
    for (; start + 4 < end; start += 4, at += 4)
      if (words.getInt32(at, true) !== key.getInt32(start, true)) return false;
    return words.getInt32(at + end - start - 4, true) === key.getInt32(end - 4, true);
  }

  private grow(): void {
    const bounds = new Int32Array(2 * this.size + 1);
    bounds.set(this.bounds);
    this.bounds = bounds;

    const old = this.buckets;
    const buckets = (this.buckets = new Int32Array(2 * old.length));
    const mask = buckets.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] << 1) & mask;
      while (buckets[at + 1] !== 0) at = (at + 2) & mask;
      buckets[at] = old[from];
      buckets[at + 1] = old[from + 1];
    }
  }
}
