// How large a row is as a record of the summary topic.
import { AGGREGATES, type ColumnSpec } from '@windrow/aggregates';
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

/**
 * What is left of a record for the text of a row with this many columns. Sketches hardly ever come near the most that they
 * can take, `sketchBytes`, so in a topic of small records they get no more than half.
 */
export function roomForText(maxBatchBytes: number, columns: number, sketchBytes = 0): number {
  const roomBytes = maxRecordBytes(maxBatchBytes) - HEAD_BYTES - columns * COLUMN_BYTES;
  return sketchBytes === 0 ? roomBytes : Math.max(roomBytes - sketchBytes, roomBytes / 2);
}

/** The most that these columns' sketches take, in Base64. */
export function sketchJsonBytes(columns: readonly ColumnSpec[]): number {
  const sizes = columns.map(({ kind }) => AGGREGATES[kind].sketch?.format.maxEncodedBytes ?? 0);
  return sizes.reduce((total, bytes) => total + 4 * Math.ceil(bytes / 3), 0);
}

/** The value's size as JSON, without its quotes. A map is JSON already. */
export function jsonBytesAt({ text, starts, ends }: TextColumn, row: number, isMap: boolean): number {
  if (isMap) return ends[row] - starts[row];
  const { bytes } = text;
  let total = 0;
  for (let at = starts[row], end = ends[row]; at < end; at++) total += JSON_BYTES[bytes[at]];
  return total;
}
