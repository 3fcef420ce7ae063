import type { OutgoingRecord, RecordBatch } from './log';

/** Leaves room under Kafka's default `max.message.bytes` of 1 MiB. Only a batch of one record is ever larger. */
export const MAX_BATCH_BYTES = 900_000;

/** About what Kafka's framing adds to a record. */
export const RECORD_OVERHEAD_BYTES = 10;

export interface LogRecord {
  readonly offset: number;
  readonly timestampMs: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

/** A batch's records as objects, for paths where speed is no concern. Keys and values are views, not copies. */
export function* recordsOf(batch: RecordBatch): Generator<LogRecord> {
  const field = (start: number, end: number): Buffer | null => (start < 0 ? null : batch.bytes.subarray(start, end));
  for (let index = 0; index < batch.count; index++) {
    yield {
      offset: batch.offsets[index],
      timestampMs: batch.timestampsMs[index],
      key: field(batch.keyStarts[index], batch.keyEnds[index]),
      value: field(batch.valueStarts[index], batch.valueEnds[index]),
    };
  }
}

export type HeaderReaders = Pick<RecordBatch, 'headers' | 'header'>;

/** Columns for the caller to fill. They share one allocation, which is most of the cost of a small batch. */
export function allocateBatch(count: number, bytes: Buffer, { headers, header }: HeaderReaders): RecordBatch {
  const memory = new ArrayBuffer(32 * count);
  return {
    count,
    bytes,
    offsets: new Float64Array(memory, 0, count),
    timestampsMs: new Float64Array(memory, 8 * count, count),
    keyStarts: new Int32Array(memory, 16 * count, count),
    keyEnds: new Int32Array(memory, 20 * count, count),
    valueStarts: new Int32Array(memory, 24 * count, count),
    valueEnds: new Int32Array(memory, 28 * count, count),
    headers,
    header,
  };
}

/** The batch without its records before `offset`. */
export function batchFrom(batch: RecordBatch, offset: number): RecordBatch {
  let first = 0;
  while (first < batch.count && batch.offsets[first] < offset) first++;
  if (first === 0) return batch;
  return {
    ...batch,
    count: batch.count - first,
    offsets: batch.offsets.subarray(first),
    timestampsMs: batch.timestampsMs.subarray(first),
    keyStarts: batch.keyStarts.subarray(first),
    keyEnds: batch.keyEnds.subarray(first),
    valueStarts: batch.valueStarts.subarray(first),
    valueEnds: batch.valueEnds.subarray(first),
    headers: () => batch.headers().slice(first),
    header: (index, name) => batch.header(first + index, name),
  };
}

/** What a record takes up in an uncompressed batch, to within a few bytes. */
export function approximateBytes({ key, value, headers }: OutgoingRecord): number {
  const valueBytes = typeof value === 'string' ? Buffer.byteLength(value) : (value?.length ?? 0);
  let headerBytes = 0;
  if (headers) for (const part of Object.entries(headers).flat()) headerBytes += Buffer.byteLength(part);
  return RECORD_OVERHEAD_BYTES + (key?.length ?? 0) + valueBytes + headerBytes;
}
