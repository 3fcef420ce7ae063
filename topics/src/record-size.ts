/** A batch's header and a record's own, with some to spare. */
const FRAMING_BYTES = 512;
/** To bytes that it cannot shrink, lz4 adds four for each block of 64 KiB. */
const BYTES_PER_ADDED_BYTE = 16 << 10;

/** What a record's key, value and headers may take together, in a topic with this `max.message.bytes`. */
export function maxRecordBytes(maxBatchBytes: number): number {
  return Math.floor(maxBatchBytes * (1 - 1 / BYTES_PER_ADDED_BYTE)) - FRAMING_BYTES;
}
