// A value may be larger than the changelog takes. From format 2 on it is then kept in parts, in the changelog and the
// store alike, so a restore stays a plain copy. One commit writes them all.
//
//   under the value's own key    2, the number of further parts:varint, the first part
//   under each `partKey`         a further part
//
// Joined, the parts are a value of version 1, with its version.
import { ByteReader, ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { UnavailableError } from '@windrow/runtime';
import { maxRecordBytes } from '@windrow/topics';
import { CHECKPOINT_KEY, explainDamage, PARTED_VERSION, partKey } from './layout';
import type { Change, Store } from './store';

/** A part and its key fit any changelog: values this large have keys of a few kilobytes at most. */
const PART_BYTES = 512 << 10;

export interface ChangelogRules {
  /** The newest layout that every worker in the group can read. */
  readonly format: 1 | 2;
  /** The changelog's `max.message.bytes`. */
  readonly maxBatchBytes: number;
}

/** Reads a store's values whole, and cuts changes into records that the changelog takes. */
export class PartedStore implements Pick<Store, 'get' | 'scan'> {
  private readonly writesParts: boolean;
  /**
   * By key, as latin1: the further parts of the large values that were read or written. A value is always read before
   * it is replaced or deleted, so this finds the parts that it leaves behind, and a small value costs no lookup.
   */
  private readonly furtherParts = new Map<string, number>();

  constructor(
    private readonly store: Store,
    private readonly rules: ChangelogRules,
  ) {
    // Once a store may hold parts it keeps that format, so that an older worker cannot open it.
    this.writesParts = rules.format >= 2 || store.get(CHECKPOINT_KEY)?.[0] === PARTED_VERSION;
  }

  get(key: Buffer): Buffer | undefined {
    const value = this.store.get(key);
    return value?.[0] === PARTED_VERSION ? this.join(key, value) : value;
  }

  /** A value in parts is read afresh, since a commit during the scan may have replaced its parts. */
  async *scan(from: Buffer, until: Buffer): AsyncIterable<[key: Buffer, value: Buffer]> {
    for await (const [key, stored] of this.store.scan(from, until)) {
      const value = stored[0] === PARTED_VERSION ? this.get(key) : stored;
      if (value !== undefined) yield [key, value];
    }
  }

  recordsOf(changes: Change[]): Change[] {
    const areSmall = changes.every(({ key, value }) => key.length + (value?.length ?? 0) <= PART_BYTES);
    return areSmall && this.furtherParts.size === 0 ? changes : changes.flatMap((change) => this.cut(change, false));
  }

  /** A checkpoint of any size has the new version, which stops an older worker before it has changed anything. */
  checkpointRecordsOf(checkpoint: Change): Change[] {
    return this.cut(checkpoint, true);
  }

  private cut(change: Change, isAlwaysParted: boolean): Change[] {
    if (!this.writesParts) return [this.expectFit(change)];
    const { key, value } = change;
    const further = Math.max(0, Math.ceil((value?.length ?? 0) / PART_BYTES) - 1);
    const records = [change];
    if (value !== null && (further > 0 || isAlwaysParted)) {
      const partAt = (part: number): Buffer => value.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
      records[0] = { key, value: new ByteWriter().byte(PARTED_VERSION).varint(further).raw(partAt(0)).view() };
      for (let part = 1; part <= further; part++) records.push({ key: partKey(key, part), value: partAt(part) });
    }

    const name = key.toString('latin1');
    const before = this.furtherParts.get(name) ?? 0;
    for (let part = further + 1; part <= before; part++) records.push({ key: partKey(key, part), value: null });
    if (further > 0) this.furtherParts.set(name, further);
    else this.furtherParts.delete(name);
    return records;
  }

  private expectFit(change: Change): Change {
    const { maxBatchBytes } = this.rules;
    const bytes = change.key.length + (change.value?.length ?? 0);
    if (bytes <= maxRecordBytes(maxBatchBytes)) return change;
    throw new UnavailableError(
      `A value of this task's state takes ${bytes} bytes, and the changelog's max.message.bytes is ${maxBatchBytes}. ` +
        'Older workers cannot read a value in parts, so the task goes on once every worker is upgraded.',
    );
  }

  private join(key: Buffer, head: Buffer): Buffer {
    try {
      const reader = new ByteReader(head, 1);
      const further = reader.varint();
      const parts = [head.subarray(reader.position)];
      while (parts.length <= further) {
        const part = this.store.get(partKey(key, parts.length));
        if (part === undefined) throw new MalformedBytesError(`Part ${parts.length} of a value is missing.`);
        parts.push(part);
      }
      if (further > 0) this.furtherParts.set(key.toString('latin1'), further);
      return Buffer.concat(parts);
    } catch (error) {
      throw explainDamage(error);
    }
  }
}
