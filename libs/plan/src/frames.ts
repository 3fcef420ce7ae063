// Confluent's serializers name a record's schema in a frame, which starts the value or is sent as a header:
//
//   0x00, id (int32)   or   0x01, GUID (16 bytes)
//
// For Protobuf, the indexes of the message follow it in the same place. No JSON starts with either byte.
import type { ByteWriter } from '@windrow/bytes';
import type { RecordBatch } from '@windrow/log';

export const SCHEMA_ID_HEADER = Buffer.from('__value_schema_id');

const ID_FRAME_BYTES = 5;
const GUID_FRAME_BYTES = 17;

/** A registry's number for a schema, or the schema's GUID in its usual spelling. */
export type SchemaId = number | string;

export interface Frame {
  readonly id: SchemaId;
  /** Where the bytes after the frame start. */
  readonly end: number;
}

/** Turns one route task's framed records into JSON, so that every format meets the same rules for fields. */
export interface FrameDecoder {
  /** Gets the schemas that these records name. A fault of the registry rejects, and says nothing about the records. */
  prepare(records: RecordBatch): Promise<void>;
  /** Whether the record names a schema, in its value or in a header. A tombstone does not. */
  isFramed(records: RecordBatch, index: number): boolean;
  /**
   * Appends the JSON of a framed record of the batch that was prepared last, or of what `batchFrom` leaves of that batch.
   * If the event is invalid, it appends nothing and returns why.
   */
  appendJson(records: RecordBatch, index: number, json: ByteWriter): string | undefined;
}

/** The frame that these bytes start with, if they do. */
export function frameAt(bytes: Buffer, start: number, end: number): Frame | undefined {
  if (bytes[start] === 0 && end - start >= ID_FRAME_BYTES) {
    return { id: bytes.readInt32BE(start + 1), end: start + ID_FRAME_BYTES };
  }
  if (bytes[start] !== 1 || end - start < GUID_FRAME_BYTES) return undefined;
  const hex = bytes.toString('hex', start + 1, start + GUID_FRAME_BYTES);
  const id = `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
  return { id, end: start + GUID_FRAME_BYTES };
}

/**
 * A better reason for an invalid record, if it names a schema and there is no registry to ask. Call it only once the
 * record has failed as JSON, so that good events pay nothing for it.
 */
export function missingRegistry(records: RecordBatch, index: number): string | undefined {
  const { bytes, valueStarts, valueEnds } = records;
  const frame = frameAt(bytes, valueStarts[index], valueEnds[index]);
  if (frame !== undefined) {
    const first = typeof frame.id === 'number' ? 'a zero byte' : 'the byte 1';
    return `The event starts with ${first}, as in a schema registry's framing, but SCHEMA_REGISTRY_URL is not set.`;
  }
  // JSON needs no registry, so its own fault is the one to tell.
  if (looksLikeJson(records, index) || records.header(index, SCHEMA_ID_HEADER) === undefined) return undefined;
  return `The event has the header ${SCHEMA_ID_HEADER.toString()}, but SCHEMA_REGISTRY_URL is not set.`;
}

/** Whether a value has an object's or an array's brackets at its ends, past any spaces and a byte order mark. */
export function looksLikeJson({ bytes, valueStarts, valueEnds }: RecordBatch, index: number): boolean {
  const text = bytes.toString('utf8', valueStarts[index], valueEnds[index]).trim();
  return ['{}', '[]'].includes(text.slice(0, 1) + text.slice(-1));
}
