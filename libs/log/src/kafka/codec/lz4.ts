// The LZ4 frame format, whose numbers are little-endian:
//
//   frame   magic (4), flags (1), block size code (1), [content size (8)], header checksum (1),
//           blocks, zero (4), [content checksum (4)]
//   block   length (4; the top bit is set if the data is stored as it is), data, [checksum (4)]
//
//   data    sequences of: token (1), [more length], literals, distance (2), [more length]; the last ends at its literals
//
// The library would allocate twice for each block that it reads, and collecting that costs more than the decoding.
// The frame's checksums are skipped, since the record batch's own covers the same bytes.

import { ByteReader, type ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { compressSync } from 'lz4-napi';

const MAGIC = 0x184d2204;
const FLAG = { blockChecksums: 0x10, contentSize: 0x08 };
const STORED = 0x80000000;
/** A byte of input adds at most 255 to the length of a match. */
const MAX_RATIO = 255;
/** From here on, the native copy is worth its call. */
const LONG_MATCH_BYTES = 80;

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

/** Appends the frame's content to `out`, and stops after the block that takes it past `maxBytes`. */
export function decompressLz4(frame: Buffer, out: ByteWriter, maxBytes: number): void {
  const reader = new ByteReader(frame);
  if (frame.readUInt32LE(reader.skip(4)) !== MAGIC) throw new MalformedBytesError('It holds no lz4 frame.');
  const flags = reader.byte();
  const maxBlockBytes = 256 * 4 ** ((reader.byte() >> 4) & 0x07);
  reader.skip(flags & FLAG.contentSize ? 9 : 1);

  const words = new DataView(frame.buffer, frame.byteOffset, frame.length);
  for (let header = frame.readUInt32LE(reader.skip(4)); header !== 0 && out.length <= maxBytes;) {
    const isStored = header >= STORED;
    const [start, end] = [reader.skip(header % STORED), reader.position];
    if (flags & FLAG.blockChecksums) reader.skip(4);
    // Read first, which shows that there are bytes behind the block for its copying to run over.
    header = frame.readUInt32LE(reader.skip(4));
    if (isStored) out.raw(frame, start, end);
    else decodeBlock(words, start, end, out, Math.min(maxBlockBytes, MAX_RATIO * (end - start)));
  }
}

/** It copies four bytes at a time, and so may read and write up to three too many. */
function decodeBlock(from: DataView, at: number, end: number, out: ByteWriter, maxBytes: number): void {
  out.reserve(maxBytes + 4);
  const { bytes, words } = out;
  const limit = out.length + maxBytes;
  let to = out.length;
  while (at < end) {
    const token = from.getUint8(at++);
    let length = token >> 4;
    if (length === 15) for (let more = 255; more === 255 && at < end; length += more) more = from.getUint8(at++);
    if (at + length > end || to + length > limit) break;
    for (let done = 0; done < length; done += 4) words.setInt32(to + done, from.getInt32(at + done, true), true);
    to += length;
    at += length;
    if (at === end) return void (out.length = to);

    const distance = from.getUint16(at, true);
    at += 2;
    length = (token & 15) + 4;
    if (length === 19) for (let more = 255; more === 255 && at < end; length += more) more = from.getUint8(at++);
    if (distance === 0 || distance > to || to + length > limit) break;
    const stop = to + length;
    if (length >= LONG_MATCH_BYTES && distance >= length) bytes.copyWithin(to, to - distance, stop - distance);
    else if (distance < 4) for (; to < stop; to++) words.setUint8(to, words.getUint8(to - distance));
    else for (; to < stop; to += 4) words.setInt32(to, words.getInt32(to - distance, true), true);
    to = stop;
  }
  throw new MalformedBytesError('One of its lz4 blocks is damaged.');
}
