import { crc32c } from '@node-rs/crc32';
import { ByteReader, type ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { OperatorError } from '@windrow/runtime';
import type { Headers, RecordBatch } from '../../log';
import { allocateBatch } from '../../records';
import { decompress } from './decompress';
import { AT, ATTRIBUTE, FORMAT, readInt64 } from './layout';

const MIN_RECORD_BYTES = 7;

/** One batch as the broker stores it. Its checksum is right; its records are not yet looked at. */
export class StoredBatch {
  readonly baseOffset: number;
  /** Past its last record, even if compaction has since removed that record, or all of them. */
  readonly nextOffset: number;
  private readonly attributes: number;

  /** `source` names the partition in errors. */
  constructor(
    private readonly bytes: Buffer,
    private readonly source: string,
  ) {
    this.baseOffset = readInt64(bytes, AT.baseOffset);
    if (bytes[AT.format] < FORMAT) throw this.unreadable('Its format is from before Kafka 0.11.');
    if (bytes[AT.format] !== FORMAT || bytes.length < AT.records) throw this.unreadable('Its header is damaged.');
    if (crc32c(bytes.subarray(AT.attributes)) !== bytes.readUInt32BE(AT.checksum)) {
      throw this.unreadable('Its checksum is wrong.');
    }
    this.nextOffset = this.baseOffset + bytes.readInt32BE(AT.lastOffsetDelta) + 1;
    this.attributes = bytes.readInt16BE(AT.attributes);
  }

  get isTransactional(): boolean {
    return (this.attributes & ATTRIBUTE.transactional) !== 0;
  }

  get isControl(): boolean {
    return (this.attributes & ATTRIBUTE.control) !== 0;
  }

  get producerId(): bigint {
    return this.bytes.readBigInt64BE(AT.producerId);
  }

  decode(scratch?: ByteWriter): RecordBatch {
    const { bytes, attributes } = this;
    try {
      const plain = decompress(attributes & ATTRIBUTE.codec, bytes.subarray(AT.records), scratch);
      const batch = scan(plain, bytes.readInt32BE(AT.count), this.baseOffset, readInt64(bytes, AT.baseTimestamp));
      // The broker stamps the batch and leaves its records as the producer wrote them.
      if (attributes & ATTRIBUTE.logAppendTime) batch.timestampsMs.fill(readInt64(bytes, AT.maxTimestamp));
      return batch;
    } catch (cause) {
      throw this.unreadable((cause as Error).message.replace(/\.?$/, '.'), cause);
    }
  }

  private unreadable(reason: string, cause?: unknown): Error {
    return new OperatorError(
      `Cannot read the batch at offset ${this.baseOffset} of ${this.source}. ${reason} ` +
        `Check the broker's disk and the producer; to give up its records, delete them with kafka-delete-records.`,
      { cause },
    );
  }
}

/** The whole batches in a fetch. The broker cuts its answer at a byte limit, so a part of one more may follow. */
export function splitBatches(bytes: Buffer, source: string): StoredBatch[] {
  const batches: StoredBatch[] = [];
  for (let start = 0; start + AT.leaderEpoch <= bytes.length;) {
    const end = start + AT.leaderEpoch + Math.max(0, bytes.readInt32BE(start + AT.length));
    if (end > bytes.length) break;
    batches.push(new StoredBatch(bytes.subarray(start, end), source));
    start = end;
  }
  return batches;
}

/** Every record that Windrow reads passes through this loop. */
function scan(bytes: Buffer, count: number, baseOffset: number, baseTimestampMs: number): RecordBatch {
  if (count < 0 || count * MIN_RECORD_BYTES > bytes.length) {
    throw new MalformedBytesError(`It claims ${count} records in ${bytes.length} bytes.`);
  }
  const batch = allocateBatch(count, bytes, () => scanHeaders(bytes, count));
  const { offsets, timestampsMs, keyStarts, keyEnds, valueStarts, valueEnds } = batch;
  const reader = new ByteReader(bytes);
  for (let index = 0; index < count; index++) {
    const length = reader.zigzag();
    const end = reader.position + length;
    reader.skip(1);
    timestampsMs[index] = Math.max(-1, baseTimestampMs + reader.zigzag());
    offsets[index] = baseOffset + reader.zigzag();

    const keyLength = reader.zigzag();
    keyStarts[index] = keyLength < 0 ? -1 : reader.skip(keyLength);
    keyEnds[index] = keyLength < 0 ? -1 : reader.position;
    const valueLength = reader.zigzag();
    valueStarts[index] = valueLength < 0 ? -1 : reader.skip(valueLength);
    valueEnds[index] = valueLength < 0 ? -1 : reader.position;

    reader.skip(end - reader.position); // Over the headers.
  }
  if (!reader.done) throw new MalformedBytesError(`It holds more than the ${count} records that it claims.`);
  return batch;
}

function scanHeaders(bytes: Buffer, count: number): Headers[] {
  const reader = new ByteReader(bytes);
  const skipField = (): number => reader.skip(Math.max(0, reader.zigzag()));
  const text = (): string => bytes.toString('utf8', skipField(), reader.position);
  return Array.from({ length: count }, () => {
    // Past the length, the attributes, the two deltas, the key and the value.
    reader.zigzag();
    reader.skip(1);
    reader.zigzag();
    reader.zigzag();
    skipField();
    skipField();
    const headers: [string, string][] = [];
    for (let left = reader.zigzag(); left > 0; left--) headers.push([text(), text()]);
    return Object.fromEntries(headers);
  });
}
