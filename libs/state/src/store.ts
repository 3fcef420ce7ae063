/** A put, or a delete if the value is null. It is also a changelog record, as it stands. */
export interface Change {
  readonly key: Buffer;
  readonly value: Buffer | null;
}

/**
 * One task's ordered keys on disk. It is a copy of the changelog, and can always be thrown away.
 * No key may start with the byte 255.
 */
export interface Store {
  /** Synchronous, so that a cache miss costs no promise. */
  get(key: Buffer): Buffer | undefined;
  /** In key order, from `from` and short of `until`, as they were when the scan began. */
  scan(from: Buffer, until: Buffer): AsyncIterable<[key: Buffer, value: Buffer]>;
  batch(): StoreBatch;
  /** Leaves the store open and empty. */
  wipe(): Promise<void>;
  close(): Promise<void>;
}

/** Changes that gather outside the heap, and take effect only when written. */
export interface StoreBatch {
  add(change: Change): void;
  /** Writes in order: if a crash leaves one change on disk, it leaves all that were added before it. */
  write(): Promise<void>;
}

/** The store cannot be trusted. It has marked itself, so that it is empty when next opened. */
export class StoreCorruptError extends Error {}
