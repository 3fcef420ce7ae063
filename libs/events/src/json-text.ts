import type { ByteWriter } from '@windrow/bytes';
import { Ascii } from './ascii';
import { InvalidValue } from './invalid-value';
import { ESCAPED_BYTES, peek, readHex } from './json-syntax';

const HOLDS_NUL = new InvalidValue('holds a NUL character, which Postgres cannot store');
const NOT_UNICODE = new InvalidValue('is not valid UTF-8, or holds half of a surrogate pair');

export function hasEscapes(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === Ascii.Backslash) return true;
  return false;
}

/**
 * Appends the text between the quotes of a well-formed JSON string. A lone surrogate is written as if it were a
 * character, which is not UTF-8, so that `checkStorable` is the one judge of text however it was spelt.
 */
export function unescapeInto(target: ByteWriter, source: Uint8Array, at: number, end: number): void {
  target.reserve(end - at); // No escape is shorter than what it stands for.
  const { bytes } = target;
  let to = target.length;
  while (at < end) {
    if (source[at] !== Ascii.Backslash) {
      bytes[to++] = source[at++];
    } else if (source[at + 1] !== Ascii.LowerU) {
      bytes[to++] = ESCAPED_BYTES[source[at + 1]];
      at += 2;
    } else {
      let point = readHex(source, at + 2, end);
      at += 6;
      if ((point & 0xfc00) === 0xd800 && peek(source, at, end) === Ascii.Backslash && source[at + 1] === Ascii.LowerU) {
        const low = readHex(source, at + 2, end);
        if ((low & 0xfc00) === 0xdc00) {
          point = 0x10000 + ((point & 0x3ff) << 10) + (low & 0x3ff);
          at += 6;
        }
      }
      to = writeCodePoint(bytes, to, point);
    }
  }
  target.length = to;
}

function writeCodePoint(bytes: Uint8Array, at: number, point: number): number {
  const following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  bytes[at++] = following === 0 ? point : (0xff80 >> following) | (point >> (6 * following));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) bytes[at++] = 0x80 | ((point >> shift) & 0x3f);
  return at;
}

/** The least code point that needs one, two or three bytes after the first. Anything less is an overlong form. */
const LEAST_CODE_POINTS = [0, 0x80, 0x800, 0x10000];

/** Why Postgres would refuse or alter this text, if it would. Node's own check needs a new view for each range. */
export function checkStorable(bytes: Uint8Array, at: number, end: number): InvalidValue | undefined {
  while (at < end) {
    const first = bytes[at++];
    if (first === 0) return HOLDS_NUL;
    if (first < 0x80) continue;
    if (first < 0xc0 || first >= 0xf8) return NOT_UNICODE;
    const following = first < 0xe0 ? 1 : first < 0xf0 ? 2 : 3;
    let point = first & (0x3f >> following);
    for (const stop = at + following; at < stop; at++) {
      if ((peek(bytes, at, end) & 0xc0) !== 0x80) return NOT_UNICODE;
      point = (point << 6) | (bytes[at] & 0x3f);
    }
    if (point < LEAST_CODE_POINTS[following] || point > 0x10ffff || (point >= 0xd800 && point < 0xe000)) {
      return NOT_UNICODE;
    }
  }
  return undefined;
}
