// The LZ4 frame format, whose numbers are little-endian:
//
//   frame   magic (4), flags (1), block size code (1), [content size (8)], header checksum (1),
//           blocks, zero (4), [content checksum (4)]
//   block   length (4; the top bit is set if the data is stored as it is), data, [checksum (4)]
//
// The library reads frames too, but with no limit on their size, and three times slower than it reads bare blocks.
// The frame's checksums are skipped, since the record batch's own covers the same bytes.

import { ByteReader, MalformedBytesError } from '@windrow/bytes';
import { compressSync, uncompressSync } from 'lz4-napi';

const MAGIC = 0x184d2204;
const FLAG = { independentBlocks: 0x20, blockChecksums: 0x10, contentSize: 0x08 };
const STORED = 0x80000000;
/** A byte of input adds at most 255 to the length of a match. */
const MAX_RATIO = 255;

/** What Kafka's Java producer writes: independent blocks of 64 KiB, and no checksums. */
const HEADER = Buffer.from([0x04, 0x22, 0x4d, 0x18, 0x60, 0x40, 0x82]);
const BLOCK_BYTES = 64 * 1024;
const END_MARK = Buffer.alloc(4);

/** The frame, in pieces for the caller to join. */
export function compressLz4(data: Buffer): Buffer[] {
  const pieces: Buffer[] = [HEADER];
  for (let at = 0; at < data.length; at += BLOCK_BYTES) {
    const plain = data.subarray(at, at + BLOCK_BYTES);
    // The library puts the plain length in the four bytes where a frame wants the block's.
    const block = compressSync(plain);
    if (block.length - 4 < plain.length) {
      block.writeUInt32LE(block.length - 4);
      pieces.push(block);
    } else {
      block.writeUInt32LE(STORED + plain.length);
      pieces.push(block.subarray(0, 4), plain);
    }
  }
  return [...pieces, END_MARK];
}

/** The frame's content, a block of at most 4 MiB at a time. */
export function* lz4Blocks(frame: Buffer): Generator<Buffer> {
  const reader = new ByteReader(frame);
  if (frame.readUInt32LE(reader.skip(4)) !== MAGIC) throw new MalformedBytesError('It holds no lz4 frame.');
  const flags = reader.byte();
  if (!(flags & FLAG.independentBlocks)) throw new MalformedBytesError('Its lz4 blocks depend on each other.');
  const maxBlockBytes = 256 * 4 ** ((reader.byte() >> 4) & 0x07);
  reader.skip(flags & FLAG.contentSize ? 9 : 1);

  for (;;) {
    const start = reader.skip(4);
    const header = frame.readUInt32LE(start);
    if (header === 0) return;
    const length = header % STORED;
    reader.skip(length);
    if (header >= STORED) {
      yield frame.subarray(start + 4, reader.position);
    } else {
      // In place of the block's length, the library wants the most that it may produce.
      const block = Buffer.from(frame.subarray(start, reader.position));
      block.writeUInt32LE(Math.min(maxBlockBytes, MAX_RATIO * length));
      yield uncompressSync(block);
    }
    if (flags & FLAG.blockChecksums) reader.skip(4);
  }
}
