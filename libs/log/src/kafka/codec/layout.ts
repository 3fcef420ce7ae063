// A record batch, format 2. Fixed-width numbers are big-endian; the others are zigzag varints.
//
//   batch    the header below, then its records, compressed as one
//   record   length, attributes (one unused byte), timestamp delta, offset delta, key, value, header count, headers
//   header   name, value
//
// A key, value or name is a length, which is -1 for null, and then that many bytes.

/** Where each field of a batch's header starts. */
export const AT = {
  baseOffset: 0, // int64
  length: 8, // int32: of all that follows this field
  leaderEpoch: 12, // int32
  format: 16, // int8
  checksum: 17, // uint32: CRC-32C of all that follows this field
  attributes: 21, // int16
  lastOffsetDelta: 23, // int32: compaction leaves it as it was
  baseTimestamp: 27, // int64
  maxTimestamp: 35, // int64
  producerId: 43, // int64
  producerEpoch: 51, // int16
  baseSequence: 53, // int32
  count: 57, // int32
  records: 61,
} as const;

export const FORMAT = 2;

export const ATTRIBUTE = { codec: 0x07, logAppendTime: 0x08, transactional: 0x10, control: 0x20 } as const;

export const CODEC = { none: 0, gzip: 1, snappy: 2, lz4: 3, zstd: 4 } as const;

/** Exact within ±2^53, which holds every offset and every time. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}
