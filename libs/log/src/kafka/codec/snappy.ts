// librdkafka writes one bare snappy block. Java wraps its blocks in the framing of xerial's library:
//
//   magic (8), version (4), oldest compatible version (4), then for each block a big-endian length (4) and its data
//
// A block starts with its plain length, as a varint.

import { ByteReader, MalformedBytesError } from '@windrow/bytes';
import { uncompressSync } from 'snappy';

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\x00', 'latin1');
const XERIAL_HEADER_BYTES = 16;

export function* snappyBlocks(data: Buffer, maxBlockBytes: number): Generator<Buffer> {
  if (!data.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) {
    yield expand(data, maxBlockBytes);
    return;
  }
  const reader = new ByteReader(data, XERIAL_HEADER_BYTES);
  while (!reader.done) {
    const start = reader.skip(data.readInt32BE(reader.skip(4)));
    yield expand(data.subarray(start, reader.position), maxBlockBytes);
  }
}

function expand(block: Buffer, maxBytes: number): Buffer {
  if (new ByteReader(block).varint() > maxBytes) throw new MalformedBytesError(`It expands past ${maxBytes} bytes.`);
  return uncompressSync(block, { asBuffer: true }) as Buffer;
}
