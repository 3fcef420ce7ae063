import { type Change, mapNameOf, type Store, type StoreBatch } from '@windrow/state';

/** Keys and values are latin1, which sorts as the bytes do, and costs the collector far less than buffers. */
interface Part {
  readonly entries: Map<string, string>;
  bytes: number;
}

/**
 * A store in memory that knows the size of each map. Maps are kept apart, so a scan of timers meets no rows.
 * No commit of a replay fails, so a change takes effect as soon as it is added to a batch.
 */
export class MeteredStore implements Store {
  /** By map. What belongs to none, such as timers, is under the empty name. */
  readonly parts = new Map<string, Part>();

  get entries(): number {
    return [...this.parts.values()].reduce((sum, { entries }) => sum + entries.size, 0);
  }

  get(key: Buffer): Buffer | undefined {
    const value = this.partOf(key).entries.get(key.toString('latin1'));
    return value === undefined ? undefined : Buffer.from(value, 'latin1');
  }

  /** No task scans across maps. */
  async *scan(from: Buffer, until: Buffer): AsyncIterable<[Buffer, Buffer]> {
    const [low, high] = [from.toString('latin1'), until.toString('latin1')];
    const { entries } = this.partOf(from);
    for (const key of [...entries.keys()].filter((it) => it >= low && it < high).sort()) {
      const value = entries.get(key);
      if (value !== undefined) yield [Buffer.from(key, 'latin1'), Buffer.from(value, 'latin1')];
    }
  }

  batch(): StoreBatch {
    return { add: (change) => this.change(change), write: async () => undefined };
  }

  async wipe(): Promise<void> {
    this.parts.clear();
  }

  close(): Promise<void> {
    return this.wipe();
  }

  private change({ key, value }: Change): void {
    const part = this.partOf(key);
    const text = key.toString('latin1');
    const old = part.entries.get(text);
    part.bytes += (value === null ? 0 : key.length + value.length) - (old === undefined ? 0 : key.length + old.length);
    if (value === null) part.entries.delete(text);
    else part.entries.set(text, value.toString('latin1'));
  }

  private partOf(key: Buffer): Part {
    const name = mapNameOf(key) ?? '';
    let part = this.parts.get(name);
    if (part === undefined) this.parts.set(name, (part = { entries: new Map(), bytes: 0 }));
    return part;
  }
}
