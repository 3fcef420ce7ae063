// How large a row is as a record of the summary topic.
import type { TextColumn } from '@windrow/events';
import { maxRecordBytes } from '@windrow/topics';

/** A control character is written as in `\u0001`. */
export const MAX_JSON_BYTES_PER_BYTE = 6;
/** This allows for the widest key, fully escaped, and the fields that every record has. */
const HEAD_BYTES = 20_000;
/** The names and numbers of a column and its two helpers. */
const COLUMN_BYTES = 400;

/** How many bytes each byte of UTF-8 takes in JSON. */
const JSON_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => JSON.stringify(String.fromCharCode(byte)).length - 2);

/** What is left of a record for the text of a row with this many columns. */
export function roomForText(maxBatchBytes: number, columns: number): number {
  return maxRecordBytes(maxBatchBytes) - HEAD_BYTES - columns * COLUMN_BYTES;
}

/** The value's size as JSON, without its quotes. A map is JSON already. */
export function jsonBytesAt({ text, starts, ends }: TextColumn, row: number, isMap: boolean): number {
  if (isMap) return ends[row] - starts[row];
  const { bytes } = text;
  let total = 0;
  for (let at = starts[row], end = ends[row]; at < end; at++) total += JSON_BYTES[bytes[at]];
  return total;
}
