import { type ByteReader, MalformedBytesError } from './byte-reader';
import type { ByteWriter } from './byte-writer';

/** A whole number (a `bigint` only if it is not a safe integer), bytes held as a latin1 string, or null. */
export type Scalar = number | bigint | string | null;

// One varint says what follows. Equal scalars have equal bytes, so they can be parts of keys.
//
//   0       null
//   1       text: a length, then the bytes
//   2       a wide number: a length, then decimal digits
//   3 + n   the number whose zigzag code is n
export const NULL_TAG = 0;
export const TEXT_TAG = 1;
const WIDE_TAG = 2;
const FIRST_NUMBER_TAG = 3;
const NARROW_LIMIT = 2 ** 51;

export function writeScalar(writer: ByteWriter, value: Scalar): void {
  if (typeof value === 'number' && value < NARROW_LIMIT && value > -NARROW_LIMIT) {
    writer.varint(FIRST_NUMBER_TAG + (value < 0 ? -2 * value - 1 : 2 * value));
  } else if (value === null) {
    writer.byte(NULL_TAG);
  } else {
    writer.byte(typeof value === 'string' ? TEXT_TAG : WIDE_TAG).sizedText(String(value), 'latin1');
  }
}

/** As `writeScalar` would, but straight from bytes. An empty range is null. */
export function writeTextScalar(writer: ByteWriter, text: ByteWriter, start: number, end: number): void {
  const length = end - start;
  if (length === 0) return void writer.byte(NULL_TAG);
  if (length > 0x7f || end + 3 > text.bytes.length) {
    writer.byte(TEXT_TAG).varint(length).rawFrom(text, start, end);
    return;
  }
  // This runs several times for every event. Whole words are copied, and the excess is overwritten by what follows.
  writer.reserve(2 + length + 3);
  const to = writer.words;
  const from = text.words;
  let at = writer.length + 2;
  to.setUint16(at - 2, (TEXT_TAG << 8) | length);
  writer.length = at + length;
  for (; start < end; start += 4, at += 4) to.setInt32(at, from.getInt32(start, true), true);
}

export function readScalar(reader: ByteReader): Scalar {
  const tag = reader.varint();
  if (tag >= FIRST_NUMBER_TAG) {
    const code = tag - FIRST_NUMBER_TAG;
    return (code & 1) === 0 ? code / 2 : -(code + 1) / 2;
  }
  if (tag === NULL_TAG) return null;
  const text = reader.sizedText('latin1');
  if (tag === TEXT_TAG) return text;
  if (!/^-?\d+$/.test(text))
    throw new MalformedBytesError(`A number before position ${reader.position} is not digits.`);
  return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
}

export function skipScalar(reader: ByteReader): void {
  const tag = reader.varint();
  if (tag === TEXT_TAG || tag === WIDE_TAG) reader.skip(reader.varint());
}

/** For a scalar that is to be computed with, such as a time. */
export function readSafeInteger(reader: ByteReader): number {
  const value = readScalar(reader);
  if (Number.isSafeInteger(value)) return value as number;
  throw new MalformedBytesError(`The value before position ${reader.position} is not a safe integer.`);
}
