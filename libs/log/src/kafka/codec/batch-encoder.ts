import assert from 'node:assert';
import { crc32c } from '@node-rs/crc32';
import { ByteWriter } from '@windrow/bytes';
import type { OutgoingRecord, Write } from '../../log';
import { MAX_BATCH_BYTES } from '../../records';
import { AT, ATTRIBUTE, CODEC, FORMAT } from './layout';
import { compressLz4 } from './lz4';

/** After 2^31 - 1 a partition's sequence numbers go on from 0, even in the middle of a batch. */
const SEQUENCE_COUNT = 2 ** 31;

/** Encoding never waits, so one buffer serves all encoders. It grows to the largest batch. */
const scratch = new ByteWriter(4096);

export interface ProducerIdentity {
  readonly transactionalId: string | null;
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

export interface EncodedBatch {
  readonly bytes: Buffer;
  readonly count: number;
}

/** Records that are written out, and wait for their header. */
interface Draft {
  readonly body: Buffer;
  readonly count: number;
  readonly baseTimestampMs: number;
  readonly maxTimestampMs: number;
}

/** Encodes one producer's records for one partition, and numbers them so that the broker can tell a resent batch. */
export class BatchEncoder {
  constructor(
    private readonly producer: ProducerIdentity,
    private nextSequence = 0,
  ) {}

  encode({ records, uncompressed }: Pick<Write, 'records' | 'uncompressed'>, nowMs: number): EncodedBatch[] {
    const batches: EncodedBatch[] = [];
    for (let first = 0; first < records.length;) {
      const draft = fill(scratch.reset(), records, first, nowMs);
      batches.push({ bytes: this.seal(draft, uncompressed ? CODEC.none : CODEC.lz4), count: draft.count });
      first += draft.count;
      this.nextSequence = (this.nextSequence + draft.count) % SEQUENCE_COUNT;
    }
    return batches;
  }

  private seal({ body, count, baseTimestampMs, maxTimestampMs }: Draft, codec: number): Buffer {
    const { transactionalId, producerId, producerEpoch } = this.producer;
    const bytes = Buffer.concat([Buffer.alloc(AT.records), ...(codec === CODEC.lz4 ? compressLz4(body) : [body])]);
    bytes.writeInt32BE(bytes.length - AT.leaderEpoch, AT.length);
    bytes.writeInt32BE(-1, AT.leaderEpoch);
    bytes.writeInt8(FORMAT, AT.format);
    bytes.writeInt16BE(codec | (transactionalId === null ? 0 : ATTRIBUTE.transactional), AT.attributes);
    bytes.writeInt32BE(count - 1, AT.lastOffsetDelta);
    bytes.writeBigInt64BE(BigInt(baseTimestampMs), AT.baseTimestamp);
    bytes.writeBigInt64BE(BigInt(maxTimestampMs), AT.maxTimestamp);
    bytes.writeBigInt64BE(producerId, AT.producerId);
    bytes.writeInt16BE(producerEpoch, AT.producerEpoch);
    bytes.writeInt32BE(this.nextSequence, AT.baseSequence);
    bytes.writeInt32BE(count, AT.count);
    bytes.writeUInt32BE(crc32c(bytes.subarray(AT.attributes)), AT.checksum);
    return bytes;
  }
}

/** Writes records from `first` on until the batch is full, and always at least one. */
function fill(body: ByteWriter, records: readonly OutgoingRecord[], first: number, nowMs: number): Draft {
  const baseTimestampMs = records[first].timestampMs ?? nowMs;
  let maxTimestampMs = baseTimestampMs;
  let count = 0;
  for (; first + count < records.length; count++) {
    const { key = null, value, headers, timestampMs = nowMs } = records[first + count];
    assert(Number.isSafeInteger(timestampMs), 'A timestamp is a whole number of milliseconds.');
    const deltaMs = timestampMs - baseTimestampMs;
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    const tail = headers ? encodeHeaders(headers) : NO_HEADERS;
    const length =
      1 + zigzagBytes(deltaMs) + zigzagBytes(count) + fieldBytes(keyLength) + fieldBytes(valueLength) + tail.length;
    if (count > 0 && AT.records + body.length + fieldBytes(length) > MAX_BATCH_BYTES) break;

    body.zigzag(length).byte(0).zigzag(deltaMs).zigzag(count);
    writeField(body, key, keyLength);
    writeField(body, value, valueLength);
    body.raw(tail);
    maxTimestampMs = Math.max(maxTimestampMs, timestampMs);
  }
  return { body: body.view(), count, baseTimestampMs, maxTimestampMs };
}

const NO_HEADERS = encodeHeaders({});

function encodeHeaders(headers: NonNullable<OutgoingRecord['headers']>): Buffer {
  const entries = Object.entries(headers);
  const writer = new ByteWriter().zigzag(entries.length);
  for (const text of entries.flat()) writeField(writer, text, lengthOf(text));
  return writer.view();
}

function lengthOf(field: Uint8Array | string | null): number {
  return typeof field === 'string' ? Buffer.byteLength(field) : (field?.length ?? -1);
}

function writeField(writer: ByteWriter, field: Uint8Array | string | null, length: number): void {
  writer.zigzag(length);
  if (typeof field === 'string') writer.text(field);
  else if (field) writer.raw(field);
}

function fieldBytes(length: number): number {
  return zigzagBytes(length) + Math.max(0, length);
}

function zigzagBytes(value: number): number {
  let bytes = 1;
  for (let limit = 64; value >= limit || value < -limit; limit *= 128) bytes++;
  return bytes;
}
