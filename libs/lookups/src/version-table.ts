// One lookup's keys and versions, in one block of memory that threads share. One thread writes, and only ever appends.
//
//   block   = index:place, seed:int32, ...
//   index   = mask:int32, (hash:int32, key:place)...     open addressing; a larger index replaces one that is half full
//   key     = head:place, length:int32, bytes
//   head    = tower
//   version = offset:float64, timeMs:float64, tower, value:scalar...     its place is that of its tower
//   tower   = height:uint8 and partition:uint24, next:place...
//
// A place counts 32-bit words from the start, and 0 is none. A key's versions are a skip list, latest first, so that a
// key with years of history is searched in a few steps, and versions may come in any order.
//
// Readers take no lock. The writer finishes a part before it stores the part's place, atomically. A reader can reach the
// part only by way of that place, and processors keep such dependent reads in order.
import { randomInt } from 'node:crypto';
import { ByteReader, type ByteWriter, hashWord } from '@windrow/bytes';
import type { LookupTable } from '@windrow/fields';

const INDEX = 0;
const SEED = 1;
const HEADER_WORDS = 2;
const FIRST_SLOTS = 16;
const STAMP_WORDS = 4;
const MAX_HEIGHT = 14;

/** Where a version stands among those of its key. The partition only settles ties, so that all workers agree. */
export interface Stamp {
  readonly timeMs: number;
  readonly offset: number;
  readonly partition: number;
}

/** Reads a block, on any thread. */
export class VersionTable implements LookupTable {
  readonly values: ByteReader;
  protected readonly words: Int32Array;
  protected readonly view: DataView;

  constructor(readonly memory: SharedArrayBuffer) {
    this.words = new Int32Array(memory);
    this.view = new DataView(memory);
    this.values = new ByteReader(Buffer.from(memory));
  }

  find(text: ByteWriter, start: number, end: number, timeMs: number): number {
    const { words } = this;
    const key = this.keyOf(text, start, end, hashWord(text, start, end, words[SEED]));
    if (key === 0) return -1;
    let later = words[key];
    let next = 0;
    for (let level = words[later] & 0xff; level > 0; level--) {
      while ((next = words[later + level]) !== 0 && this.timeMsOf(next) > timeMs) later = next;
    }
    // At the end of the list all versions are later, and the last one passed is the earliest.
    const version = next === 0 ? later : next;
    return 4 * (version + 1 + (words[version] & 0xff));
  }

  protected keyOf(text: ByteWriter, start: number, end: number, hash: number): number {
    const { words } = this;
    const index = words[INDEX];
    const mask = words[index];
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const key = words[index + 2 + 2 * slot];
      if (key === 0 || (words[index + 1 + 2 * slot] === hash && this.isKey(key, text.words, start, end))) return key;
    }
  }

  protected timeMsOf(version: number): number {
    return this.view.getFloat64(4 * version - 8, true);
  }

  private isKey(key: number, text: DataView, start: number, end: number): boolean {
    const { view } = this;
    if (this.words[key + 1] !== end - start) return false;
    let at = 4 * (key + 2);
    for (; start + 4 <= end; start += 4, at += 4) {
      if (view.getInt32(at, true) !== text.getInt32(start, true)) return false;
    }
    for (; start < end; start++, at++) if (view.getUint8(at) !== text.getUint8(start)) return false;
    return true;
  }
}

/** Fills a new block. The system backs its pages only once they are written, so a high limit costs nothing. */
export class VersionWriter extends VersionTable {
  keys = 0;
  versions = 0;
  private usedWords = HEADER_WORDS;

  constructor(maxBytes: number) {
    super(new SharedArrayBuffer(4 * Math.max(Math.floor(maxBytes / 4), HEADER_WORDS + indexWords(FIRST_SLOTS))));
    this.words[SEED] = randomInt(2 ** 31);
    this.replaceIndex(FIRST_SLOTS);
  }

  get usedBytes(): number {
    return 4 * this.usedWords;
  }

  /** The key is the range of `text`. Returns false, and changes nothing, if there is no room. */
  add(text: ByteWriter, start: number, end: number, stamp: Stamp, values: ByteWriter): boolean {
    const { words } = this;
    const hash = hashWord(text, start, end, words[SEED]);
    const known = this.keyOf(text, start, end, hash);
    const slots = words[words[INDEX]] + 1;
    const isCrowded = known === 0 && 2 * this.keys >= slots;
    const mostWords = wordsFor(end - start) + wordsFor(values.length) + STAMP_WORDS + 2 * (MAX_HEIGHT + 2);
    if (this.usedWords + mostWords + (isCrowded ? indexWords(2 * slots) : 0) > words.length) return false;

    if (isCrowded) this.replaceIndex(2 * slots);
    const key = known || this.newKey(text, start, end);
    this.link(key, stamp, values, known === 0 ? 1 : this.nextHeight());
    // A key is entered last, so that no reader finds it without a version.
    if (known === 0) this.enter(words[INDEX], hash, key);
    this.versions++;
    return true;
  }

  private newKey(text: ByteWriter, start: number, end: number): number {
    const { words } = this;
    const key = this.allocate(2 + wordsFor(end - start));
    words[key + 1] = end - start;
    this.copy(text, start, end, key + 2);
    words[key] = this.allocate(2);
    words[words[key]] = 1;
    this.keys++;
    return key;
  }

  private link(key: number, stamp: Stamp, values: ByteWriter, height: number): void {
    const { words, view } = this;
    const version = this.allocate(STAMP_WORDS + 1 + height + wordsFor(values.length)) + STAMP_WORDS;
    view.setFloat64(4 * version - 16, stamp.offset, true);
    view.setFloat64(4 * version - 8, stamp.timeMs, true);
    words[version] = (stamp.partition << 8) | height;
    this.copy(values, 0, values.length, version + 1 + height);

    const head = this.headOf(key, height);
    const links: number[] = [];
    for (let level = words[head], later = head; level > 0; level--) {
      while (words[later + level] !== 0 && this.isLater(words[later + level], stamp)) later = words[later + level];
      if (level > height) continue;
      words[version + level] = words[later + level];
      links.push(later + level);
    }
    // The lowest level goes first, since a reader that meets a version on one level goes on from it on those below.
    for (const link of links.reverse()) Atomics.store(words, link, version);
  }

  /** The key's head, after it has been replaced by a taller one if it is below `height`. */
  private headOf(key: number, height: number): number {
    const { words } = this;
    const head = words[key];
    if (words[head] >= height) return head;
    const taller = this.allocate(1 + height);
    words.copyWithin(taller, head, head + 1 + words[head]);
    words[taller] = height;
    return Atomics.store(words, key, taller);
  }

  private isLater(version: number, { timeMs, offset, partition }: Stamp): boolean {
    const lead =
      this.timeMsOf(version) - timeMs ||
      this.view.getFloat64(4 * version - 16, true) - offset ||
      (this.words[version] >>> 8) - partition;
    return lead > 0;
  }

  /** Each level has a quarter of the versions of the one below. */
  private nextHeight(): number {
    return Math.min(MAX_HEIGHT, 1 + (Math.clz32(Math.random() * 2 ** 32) >> 1));
  }

  /** The old index stays as it is, for readers that are in the middle of it. */
  private replaceIndex(slots: number): void {
    const { words } = this;
    const old = words[INDEX];
    const index = this.allocate(indexWords(slots));
    words[index] = slots - 1;
    for (let at = old + 1; old !== 0 && at < old + indexWords(words[old] + 1); at += 2) {
      if (words[at + 1] !== 0) this.enter(index, words[at], words[at + 1]);
    }
    Atomics.store(words, INDEX, index);
  }

  private enter(index: number, hash: number, key: number): void {
    const { words } = this;
    let slot = hash & words[index];
    while (words[index + 2 + 2 * slot] !== 0) slot = (slot + 1) & words[index];
    words[index + 1 + 2 * slot] = hash;
    Atomics.store(words, index + 2 + 2 * slot, key);
  }

  private copy({ bytes }: ByteWriter, start: number, end: number, place: number): void {
    const target = this.values.bytes;
    for (let at = 4 * place; start < end;) target[at++] = bytes[start++];
  }

  private allocate(words: number): number {
    return (this.usedWords += words) - words;
  }
}

function wordsFor(bytes: number): number {
  return (bytes + 3) >> 2;
}

function indexWords(slots: number): number {
  return 1 + 2 * slots;
}
