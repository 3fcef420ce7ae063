import { ByteWriter } from './byte-writer';

/** Few enough that the memory which one list's lookups touch is still in the core's cache when it is used. */
const CAPACITY = 256;

/** Keys to be looked up together. Write each to `writer`, then `add` it. */
export class KeyList {
  count = 0;
  readonly writer = new ByteWriter();
  /** Key `n` has the bytes from `bounds[n]` to `bounds[n + 1]`. */
  readonly bounds = new Int32Array(CAPACITY + 1);
  /** What each key is for, such as a row of a batch. */
  readonly tags = new Int32Array(CAPACITY);
  /** Filled by a lookup. */
  readonly slots = new Int32Array(CAPACITY);
  /** A lookup's own, and free for the caller after it. */
  readonly scratch = new Int32Array(CAPACITY);

  /** Ends a key, and returns whether the list is full. */
  add(tag: number): boolean {
    this.tags[this.count++] = tag;
    this.bounds[this.count] = this.writer.length;
    return this.count === CAPACITY;
  }

  clear(): void {
    this.count = 0;
    this.writer.reset();
  }
}
