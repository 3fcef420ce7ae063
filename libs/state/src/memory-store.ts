import type { Store, StoreBatch } from './store';

/** The store of the test driver and the simulation, where waiting for a disk would make a run unrepeatable. */
export class MemoryStore implements Store {
  /** Keys as latin1, which sorts as the bytes do. */
  private readonly entries = new Map<string, Buffer>();

  get(key: Buffer): Buffer | undefined {
    return this.entries.get(key.toString('latin1'));
  }

  async *scan(from: Buffer, until: Buffer): AsyncIterable<[Buffer, Buffer]> {
    const [low, high] = [from.toString('latin1'), until.toString('latin1')];
    const inRange = [...this.entries].filter(([key]) => key >= low && key < high);
    for (const [key, value] of inRange.sort(([a], [b]) => (a < b ? -1 : 1))) yield [Buffer.from(key, 'latin1'), value];
  }

  batch(): StoreBatch {
    const changes: [key: string, value: Buffer | null][] = [];
    return {
      add: ({ key, value }) => void changes.push([key.toString('latin1'), value && Buffer.from(value)]),
      write: async () => {
        for (const [key, value] of changes) {
          if (value === null) this.entries.delete(key);
          else this.entries.set(key, value);
        }
      },
    };
  }

  async wipe(): Promise<void> {
    this.entries.clear();
  }

  async close(): Promise<void> {
    // Like a directory, it keeps its entries for whoever opens it next.
  }
}
