import type { OutgoingRecord, RecordBatch } from '../log';
import {
  allocateBatch,
  approximateBytes,
  type HeaderReaders,
  MAX_BATCH_BYTES,
  RECORD_OVERHEAD_BYTES,
} from '../records';

/** Copies of records, in the form in which readers get them. Their offsets are filled in when they are stored. */
export interface PackedBatch {
  readonly records: RecordBatch;
  readonly sizeBytes: number;
}

interface StoredHeaders {
  readonly isOfTombstone: boolean;
  readonly values: ReadonlyMap<string, Buffer | string>;
}

/** Splits records into batches where a Kafka producer would. */
export function pack(records: readonly OutgoingRecord[], nowMs: number): PackedBatch[] {
  const batches: PackedBatch[] = [];
  let first = 0;
  let sizeBytes = 0;
  for (let index = 0; index < records.length; index++) {
    const recordBytes = approximateBytes(records[index]);
    if (index > first && sizeBytes + recordBytes > MAX_BATCH_BYTES) {
      batches.push(copy(records.slice(first, index), sizeBytes, nowMs));
      first = index;
      sizeBytes = 0;
    }
    sizeBytes += recordBytes;
  }
  if (first < records.length) batches.push(copy(records.slice(first), sizeBytes, nowMs));
  return batches;
}

function copy(source: readonly OutgoingRecord[], sizeBytes: number, nowMs: number): PackedBatch {
  // Not from Node's shared pool, of which one small batch would keep a whole slab alive.
  const bytes = Buffer.alloc(sizeBytes - RECORD_OVERHEAD_BYTES * source.length);
  // Sparse, as few records have any.
  const headers: StoredHeaders[] = [];
  const records = allocateBatch(source.length, bytes, headerReaders(headers, source.length));
  let at = 0;
  for (let index = 0; index < source.length; index++) {
    const record = source[index];
    records.timestampsMs[index] = record.timestampMs ?? nowMs;
    records.keyStarts[index] = record.key ? at : -1;
    if (record.key) at += put(record.key, bytes, at);
    records.keyEnds[index] = record.key ? at : -1;
    records.valueStarts[index] = record.value === null ? -1 : at;
    if (record.value !== null) at += put(record.value, bytes, at);
    records.valueEnds[index] = record.value === null ? -1 : at;
    if (record.headers === undefined) continue;
    const entries = Object.entries(record.headers).map(([name, value]) => [name, ownCopy(value)] as const);
    headers[index] = { isOfTombstone: record.value === null, values: new Map(entries) };
  }
  return { records, sizeBytes };
}

/** Made apart from `copy`, where a closure could keep the caller's records alive. */
function headerReaders(stored: readonly (StoredHeaders | undefined)[], length: number): HeaderReaders {
  return {
    headers: () =>
      Array.from({ length }, (_, index) =>
        Object.fromEntries(Array.from(stored[index]?.values ?? [], ([name, value]) => [name, value.toString()])),
      ),
    header(index, name) {
      const value = stored[index]?.isOfTombstone ? undefined : stored[index]?.values.get(name.toString());
      return typeof value === 'string' ? Buffer.from(value) : value;
    },
  };
}

function ownCopy(value: Uint8Array | string): Buffer | string {
  return typeof value === 'string' ? value : Buffer.alloc(value.length, value);
}

function put(field: Uint8Array | string, bytes: Buffer, at: number): number {
  if (typeof field === 'string') return bytes.write(field, at);
  bytes.set(field, at);
  return field.length;
}
