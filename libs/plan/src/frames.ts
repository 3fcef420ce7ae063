import type { ByteWriter } from '@windrow/bytes';
import type { RecordBatch } from '@windrow/log';

/** Confluent's framing: a zero byte, which starts no JSON, and a schema's id in four bytes. */
export const FRAME_HEADER_BYTES = 5;

export function isFramed(bytes: Buffer, start: number, end: number): boolean {
  return bytes[start] === 0 && end - start >= FRAME_HEADER_BYTES;
}

/** Turns one route task's framed records into JSON, so that every format meets the same rules for fields. */
export interface FrameDecoder {
  /** Gets the schemas that these records name. A fault of the registry rejects, and says nothing about the records. */
  prepare(records: RecordBatch): Promise<void>;
  /** Appends the JSON of a record of the batch that was prepared last. Returns why the event is invalid, if it is. */
  appendJson(bytes: Buffer, start: number, end: number, json: ByteWriter): string | undefined;
}

export const NO_REGISTRY =
  "The event starts with a zero byte, as in a schema registry's framing, but SCHEMA_REGISTRY_URL is not set.";
