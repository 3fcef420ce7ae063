import { crc32c } from '@node-rs/crc32';
import { ByteReader, type ByteWriter, MalformedBytesError } from '@windrow/bytes';
import { OperatorError } from '@windrow/runtime';
import type { Headers, RecordBatch } from '../../log';
import { allocateBatch } from '../../records';
import { decompress } from './decompress';
import { AT, ATTRIBUTE, FORMAT, readInt64 } from './layout';

const MIN_RECORD_BYTES = 7;
/** A batch may unpack to millions of records. It is handed over in slices, between which its reader can commit. */
const SLICE = { records: 16_384, bytes: 2 << 20 };

export interface Decoding {
  /** The records may lie in this, if it is given. */
  readonly scratch?: ByteWriter;
  readonly listsUnreadable?: boolean;
}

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

  /** For a batch that is known to be small, such as a marker. */
  decode(): RecordBatch {
    const [first] = this.slices();
    return first;
  }

  /** In order. A batch of no records has one slice, which is empty. */
  *slices({ scratch, listsUnreadable }: Decoding = {}): Generator<RecordBatch> {
    const { bytes, attributes } = this;
    let count = bytes.readInt32BE(AT.count);
    let nextOffset = this.baseOffset;
    try {
      let rest = decompress(attributes & ATTRIBUTE.codec, bytes.subarray(AT.records), scratch);
      do {
        const slice = firstSlice(rest, count);
        const batch = scan(slice.bytes, slice.count, this.baseOffset, readInt64(bytes, AT.baseTimestamp));
        // The broker stamps the batch and leaves its records as the producer wrote them.
        if (attributes & ATTRIBUTE.logAppendTime) batch.timestampsMs.fill(readInt64(bytes, AT.maxTimestamp));
        [rest, count] = [rest.subarray(slice.bytes.length), count - slice.count];
        nextOffset = batch.offsets[batch.count - 1] + 1;
        yield batch;
      } while (count > 0);
    } catch (cause) {
      const reason = (cause as Error).message.replace(/\.?$/, '.');
      if (!listsUnreadable) throw this.unreadable(reason, cause);
      yield* this.placeholders(nextOffset, Math.min(count, this.nextOffset - nextOffset), reason);
    }
  }

  /** Stands in for records that cannot be unpacked. If compaction has left gaps among them, the offsets are a guess. */
  private *placeholders(firstOffset: number, count: number, reason: string): Generator<RecordBatch> {
    const unreadable = `The batch at offsets ${this.baseOffset} to ${this.nextOffset - 1} cannot be read. ${reason}`;
    for (let done = 0; done < count; done += SLICE.records) {
      const length = Math.min(SLICE.records, count - done);
      const batch = allocateBatch(length, Buffer.alloc(0), {
        headers: () => Array.from({ length }, () => ({})),
        header: () => undefined,
      });
      for (let index = 0; index < length; index++) batch.offsets[index] = firstOffset + done + index;
      for (const column of [batch.timestampsMs, batch.keyStarts, batch.keyEnds, batch.valueStarts, batch.valueEnds]) {
        column.fill(-1);
      }
      yield { ...batch, unreadable };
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

function firstSlice(bytes: Buffer, count: number): { bytes: Buffer; count: number } {
  if (count <= SLICE.records && bytes.length <= SLICE.bytes) return { bytes, count };
  const reader = new ByteReader(bytes);
  let taken = 0;
  for (; taken < Math.min(count, SLICE.records) && reader.position < SLICE.bytes; taken++) reader.skip(reader.zigzag());
  return taken >= count ? { bytes, count } : { bytes: bytes.subarray(0, reader.position), count: taken };
}

/** Every record that Windrow reads passes through this loop. */
function scan(bytes: Buffer, count: number, baseOffset: number, baseTimestampMs: number): RecordBatch {
  if (count < 0 || count * MIN_RECORD_BYTES > bytes.length) {
    throw new MalformedBytesError(`It claims ${count} records in ${bytes.length} bytes.`);
  }
  const batch: RecordBatch = allocateBatch(count, bytes, {
    headers: () => scanHeaders(bytes, count),
    header: (index, name) => findHeader(bytes, batch.valueEnds[index], name),
  });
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

/** A record's headers follow its value, and start with their count. */
function findHeader(bytes: Buffer, valueEnd: number, name: Buffer): Buffer | undefined {
  if (valueEnd < 0 || bytes[valueEnd] === 0) return undefined;
  const reader = new ByteReader(bytes, valueEnd);
  let found: Buffer | undefined;
  try {
    for (let left = reader.zigzag(); left > 0; left--) {
      const nameStart = reader.skip(reader.zigzag());
      let isNamed = reader.position - nameStart === name.length;
      for (let at = 0; isNamed && at < name.length; at++) isNamed = bytes[nameStart + at] === name[at];
      const length = reader.zigzag();
      const start = reader.skip(Math.max(0, length));
      if (isNamed) found = length < 0 ? undefined : bytes.subarray(start, reader.position);
    }
  } catch (error) {
    // Damaged headers must not stop a partition whose values can be read.
    if (error instanceof MalformedBytesError) return undefined;
    throw error;
  }
  return found;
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
