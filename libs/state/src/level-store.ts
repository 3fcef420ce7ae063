import { writeFileSync } from 'node:fs';
import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { type ChainedBatch, Level } from 'level';
import { CORRUPT_MARK, markChecked, tablesAreIntact } from './level-integrity';
import { type Change, type Store, type StoreBatch, StoreCorruptError } from './store';
import { WriteChain } from './write-chain';

// Buffer keys only: `getSync` can cut a string key short, and then returns another key's value.
const OPTIONS = {
  keyEncoding: 'buffer',
  valueEncoding: 'buffer',
  cacheSize: 8 << 20,
  writeBufferSize: 8 << 20,
  // State is mostly ids, which hardly shrink, and each compaction would try again.
  compression: false,
  // LevelDB maps open tables into memory, 2 MB each, so this bounds what a large store adds to the process.
  maxOpenFiles: 74,
} as const;

/** LevelDB takes a whole write into memory, and keeps it there until the next, whatever its buffer's size. */
const PIECE_BYTES = 2 << 20;

/** How LevelDB reports a file that is gone, and a read past the end of one that was cut short. */
const DAMAGED_FILE = /No such file|Invalid argument/;

type Opened = [level: Level<Buffer, Buffer>, chain: WriteChain];

/** A store in LevelDB. The caller sees to it that only one is open on a directory at a time. */
export class LevelStore implements Store {
  private constructor(
    private readonly path: string,
    private readonly runId: string | undefined,
    private level: Level<Buffer, Buffer>,
    private chain: WriteChain,
  ) {}

  /** A damaged store opens empty, after `onDamage` is called with the reason. See `tablesAreIntact` for `runId`. */
  static async open(
    directory: string,
    partition: number,
    onDamage?: (reason: string) => void,
    runId?: string,
  ): Promise<LevelStore> {
    const path = storePath(directory, partition);
    try {
      return new LevelStore(path, runId, ...(await openIntact(path, runId)));
    } catch (error) {
      onDamage?.(causeOf(error).message);
      return new LevelStore(path, runId, ...(await openEmpty(path, runId)));
    }
  }

  get(key: Buffer): Buffer | undefined {
    try {
      return this.level.getSync(key);
    } catch (error) {
      throw this.explain(error);
    }
  }

  async *scan(from: Buffer, until: Buffer): AsyncIterable<[Buffer, Buffer]> {
    try {
      yield* this.level.iterator({ gte: from, lt: until });
    } catch (error) {
      throw this.explain(error);
    }
  }

  batch(): StoreBatch {
    const pieces = [this.level.batch()];
    let lastPieceBytes = 0;
    return {
      add: (change) => {
        if (lastPieceBytes >= PIECE_BYTES) {
          pieces.push(this.level.batch());
          lastPieceBytes = 0;
        }
        lastPieceBytes += change.key.length + (change.value?.length ?? 0);
        addTo(pieces[pieces.length - 1], change);
      },
      write: async () => {
        for (const piece of pieces.splice(0)) {
          for (const link of this.chain.extend()) addTo(piece, link);
          // No fsync. What a power cut takes from the end is replayed from the changelog.
          await piece.write().catch((error: unknown) => Promise.reject(this.explain(error)));
        }
      },
    };
  }

  async wipe(): Promise<void> {
    await this.level.close();
    [this.level, this.chain] = await openEmpty(this.path, this.runId);
  }

  close(): Promise<void> {
    return this.level.close();
  }

  private explain(error: unknown): Error {
    const { code, message } = causeOf(error);
    if (code !== 'LEVEL_CORRUPTION' && !DAMAGED_FILE.test(message)) return diskError(this.path, error);
    try {
      writeFileSync(join(this.path, CORRUPT_MARK), message);
    } catch {
      // The directory itself is gone, which has the same effect.
    }
    return new StoreCorruptError(`The store in ${this.path} is damaged (${message}).`, { cause: error });
  }
}

export function storePath(directory: string, partition: number): string {
  return join(directory, `partition-${partition}`);
}

export async function storedPartitions(directory: string): Promise<number[]> {
  const names = await readdir(directory).catch(() => []);
  return names.flatMap((name) => /^partition-(\d+)$/.exec(name)?.slice(1).map(Number) ?? []);
}

/** The store must be closed. */
export async function removeStore(directory: string, partition: number): Promise<void> {
  const path = storePath(directory, partition);
  await discard(path).catch((error: unknown) => Promise.reject(diskError(path, error)));
}

function addTo(piece: ChainedBatch<Level<Buffer, Buffer>, Buffer, Buffer>, { key, value }: Change): void {
  if (value === null) piece.del(key);
  else piece.put(key, value);
}

async function openIntact(path: string, runId: string | undefined): Promise<Opened> {
  if (!(await tablesAreIntact(path, runId))) throw new Error('a table fails its checksum');
  const level = new Level<Buffer, Buffer>(path, OPTIONS);
  await level.open();
  if (runId !== undefined) await markChecked(path, runId);
  try {
    return [level, await WriteChain.read(level)];
  } catch (error) {
    await level.close();
    throw error;
  }
}

async function openEmpty(path: string, runId: string | undefined): Promise<Opened> {
  try {
    await discard(path);
    return await openIntact(path, runId);
  } catch (error) {
    throw diskError(path, error);
  }
}

/** Renames first, because a crash halfway through removing the files would leave a store with holes in it. */
async function discard(path: string): Promise<void> {
  const discarded = `${path}.discarded`;
  await rm(discarded, { recursive: true, force: true });
  await mkdir(path, { recursive: true });
  await rename(path, discarded);
  await rm(discarded, { recursive: true });
}

function causeOf(error: unknown): Error & { code?: string } {
  return ((error as Error).cause ?? error) as Error;
}

function diskError(path: string, error: unknown): OperatorError {
  const advice = 'Free some space, mend its permissions, or set WINDROW_STATE_DIR.';
  return new OperatorError(`Cannot use the store in ${path} (${causeOf(error).message}). ${advice}`, { cause: error });
}
