import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';

export const BLOCK_BYTES = 1 << 20;

export type Blocks = AsyncIterable<Buffer>;

/** A stream of blocks and its first one, by which a file's packing, encoding and format are told. */
export interface Sampled {
  readonly sample: Buffer;
  /** All of them, the sample included. */
  readonly blocks: Blocks;
}

/** Gathers pieces of any size into blocks of at least `BLOCK_BYTES`, but for the last, and reads the first. */
export async function sampled(pieces: Blocks | Iterable<Buffer>): Promise<Sampled> {
  const rest = gather(pieces);
  const sample = (await rest.next()).value ?? Buffer.alloc(0);
  async function* blocks(): Blocks {
    try {
      yield sample;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return { sample, blocks: blocks() };
}

async function* gather(pieces: Blocks | Iterable<Buffer>): AsyncGenerator<Buffer, undefined> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  for await (const piece of pieces) {
    held.push(piece);
    heldBytes += piece.length;
    if (heldBytes < BLOCK_BYTES) continue;
    yield held.length === 1 ? piece : Buffer.concat(held);
    [held, heldBytes] = [[], 0];
  }
  if (heldBytes > 0) yield Buffer.concat(held);
}

export function gunzipIfPacked({ sample, blocks }: Sampled): Blocks {
  if (sample[0] !== 0x1f || sample[1] !== 0x8b) return blocks;
  // An error on either side destroys the result with it, and so reaches whoever reads that.
  return pipeline(Readable.from(blocks, { objectMode: false }), createGunzip({ chunkSize: 1 << 16 }), () => undefined);
}
