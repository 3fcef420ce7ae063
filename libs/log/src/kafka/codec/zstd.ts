// Zstandard frames (RFC 8878), whose numbers are little-endian:
//
//   frame   magic (4), descriptor (1), [window (1)], [dictionary id (1-4)], [content size (1-8)], blocks, [checksum (4)]
//   block   header (3: bit 0 marks the last block, bits 1-2 give the type, the rest the size), data
//
// The library allocates whatever a frame asks for, so the frames are measured before it sees them.

import { ByteReader, MalformedBytesError } from '@windrow/bytes';
import { Decompress, decompress } from 'fzstd';

const MAGIC = 0xfd2fb528;
const DESCRIPTOR = { singleSegment: 0x20, checksum: 0x04 };
const BLOCK_TYPE = { repeatedByte: 1, compressed: 2 };
const MAX_BLOCK_BYTES = 128 * 1024;
/** The library moves its whole window along after each block. This much takes it some seconds. */
const MAX_MOVED_BYTES = 2 ** 36;

interface FrameSizes {
  /** The larger of its window and its declared size. */
  readonly claimedBytes: number;
  /** What its blocks could hold. */
  readonly blocksBytes: number;
  readonly movedBytes: number;
}

export function decompressZstd(data: Buffer, maxBytes: number): Buffer {
  let [boundBytes, movedBytes] = [0, 0];
  for (const reader = new ByteReader(data); !reader.done;) {
    const frame = measureFrame(reader);
    if (frame.claimedBytes > maxBytes) throw new MalformedBytesError(`It may expand past ${maxBytes} bytes.`);
    boundBytes += Math.max(frame.claimedBytes, frame.blocksBytes);
    movedBytes += frame.movedBytes;
  }
  if (movedBytes > MAX_MOVED_BYTES) throw new MalformedBytesError('It has too many blocks for so large a zstd window.');
  // A producer that flushes often writes many blocks that hold little, so the bound alone must not condemn a batch.
  if (boundBytes > maxBytes) expectAtMost(maxBytes, data);
  const plain = decompress(data);
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
}

/** Unpacks the frames a block at a time, and keeps none. */
function expectAtMost(maxBytes: number, data: Buffer): void {
  let totalBytes = 0;
  new Decompress((block) => {
    totalBytes += block.length;
    if (totalBytes > maxBytes) throw new MalformedBytesError(`It expands past ${maxBytes} bytes.`);
  }).push(data, true);
}

function measureFrame(reader: ByteReader): FrameSizes {
  if (unsigned(reader, 4) !== MAGIC) throw new MalformedBytesError('It holds no zstd frame.');
  const descriptor = reader.byte();
  const singleSegment = (descriptor & DESCRIPTOR.singleSegment) !== 0;
  const window = singleSegment ? 0 : reader.byte();
  const windowBytes = 2 ** (10 + (window >> 3)) * (1 + (window & 0x07) / 8);
  reader.skip([0, 1, 2, 4][descriptor & 0x03]);
  const declaredBytes = unsigned(reader, [singleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6]);

  let [blocks, blocksBytes] = [0, 0];
  for (let last = false; !last; blocks++) {
    const header = unsigned(reader, 3);
    const type = (header >> 1) & 0x03;
    const size = header >> 3;
    last = (header & 1) === 1;
    reader.skip(type === BLOCK_TYPE.repeatedByte ? 1 : size);
    blocksBytes += type === BLOCK_TYPE.compressed ? MAX_BLOCK_BYTES : size;
  }
  if (descriptor & DESCRIPTOR.checksum) reader.skip(4);
  const claimedBytes = Math.max(windowBytes, declaredBytes);
  return { claimedBytes, blocksBytes, movedBytes: blocks * (singleSegment ? declaredBytes : windowBytes) };
}

function unsigned(reader: ByteReader, byteCount: number): number {
  let value = 0;
  for (let index = 0; index < byteCount; index++) value += reader.byte() * 256 ** index;
  return value;
}
