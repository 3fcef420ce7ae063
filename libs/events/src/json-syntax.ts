// JSON's grammar over bytes. Each `skip` function takes the position where something starts and returns the position
// after it, or a negative fault. None reads at or past `end`, where the next event begins.

import { Ascii, isDigit, toLower } from './ascii';

/** How many objects and arrays may lie inside one another, the event itself included. */
export const MAX_NESTING = 64;

export const MALFORMED = -1;
export const TOO_DEEP = -2;

/** For each letter that may follow a backslash, other than u, the byte that it stands for. Zero for the rest. */
export const ESCAPED_BYTES = new Uint8Array(256);
for (const letter of '"\\/bfnrt') ESCAPED_BYTES[letter.charCodeAt(0)] = JSON.parse(`"\\${letter}"`).charCodeAt(0);

/** The byte at a position, or at the end a zero, which no rule of the grammar accepts. */
export function peek(bytes: Uint8Array, at: number, end: number): number {
  return at < end ? bytes[at] : 0;
}

export function skipSpace(bytes: Uint8Array, at: number, end: number): number {
  for (; at < end; at++) {
    const byte = bytes[at];
    if (byte > Ascii.Space || (byte !== Ascii.Space && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break;
  }
  return at;
}

/** The code unit that four hexadecimal digits spell, or a fault. */
export function readHex(bytes: Uint8Array, at: number, end: number): number {
  let unit = 0;
  for (const stop = at + 4; at < stop; at++) {
    const byte = peek(bytes, at, end);
    const letter = toLower(byte) - 0x61;
    if (isDigit(byte)) unit = unit * 16 + byte - Ascii.Zero;
    else if (letter >= 0 && letter < 6) unit = unit * 16 + 10 + letter;
    else return MALFORMED;
  }
  return unit;
}

/** From anywhere inside a string, between two characters, to after its closing quote. */
export function skipRestOfString(bytes: Uint8Array, at: number, end: number): number {
  while (at < end) {
    const byte = bytes[at++];
    if (byte === Ascii.Quote) return at;
    if (byte < Ascii.Space) return MALFORMED;
    if (byte !== Ascii.Backslash) continue;
    // The digits of a \u escape need no skipping: they pass as ordinary characters.
    const letter = peek(bytes, at++, end);
    if (letter === Ascii.LowerU ? readHex(bytes, at, end) < 0 : ESCAPED_BYTES[letter] === 0) return MALFORMED;
  }
  return MALFORMED;
}

/** From the end of a key to the start of its value. */
export function skipColon(bytes: Uint8Array, at: number, end: number): number {
  at = skipSpace(bytes, at, end);
  return peek(bytes, at, end) === Ascii.Colon ? skipSpace(bytes, at + 1, end) : MALFORMED;
}

/** `depth` is the number of objects and arrays around the value. */
export function skipValue(bytes: Uint8Array, at: number, end: number, depth: number): number {
  switch (peek(bytes, at, end)) {
    case Ascii.Quote:
      return skipRestOfString(bytes, at + 1, end);
    case Ascii.OpenBrace:
      return skipContainer(bytes, at, end, depth + 1, Ascii.CloseBrace);
    case Ascii.OpenBracket:
      return skipContainer(bytes, at, end, depth + 1, Ascii.CloseBracket);
    case Ascii.LowerT:
      return skipWord(bytes, at, end, 'true');
    case Ascii.LowerF:
      return skipWord(bytes, at, end, 'false');
    case Ascii.LowerN:
      return skipWord(bytes, at, end, 'null');
    default:
      return skipNumber(bytes, at, end);
  }
}

export function skipNumber(bytes: Uint8Array, at: number, end: number): number {
  if (peek(bytes, at, end) === Ascii.Minus) at++;
  at = peek(bytes, at, end) === Ascii.Zero ? at + 1 : skipDigits(bytes, at, end);
  if (at >= 0 && peek(bytes, at, end) === Ascii.Point) at = skipDigits(bytes, at + 1, end);
  if (at < 0 || toLower(peek(bytes, at, end)) !== Ascii.LowerE) return at;
  const sign = peek(bytes, ++at, end);
  return skipDigits(bytes, sign === Ascii.Plus || sign === Ascii.Minus ? at + 1 : at, end);
}

function skipDigits(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && isDigit(bytes[at])) at++;
  return at > start ? at : MALFORMED;
}

function skipWord(bytes: Uint8Array, at: number, end: number, word: string): number {
  for (let index = 0; index < word.length; index++) {
    if (peek(bytes, at + index, end) !== word.charCodeAt(index)) return MALFORMED;
  }
  return at + word.length;
}

function skipContainer(bytes: Uint8Array, at: number, end: number, depth: number, closer: number): number {
  if (depth > MAX_NESTING) return TOO_DEEP;
  at = skipSpace(bytes, at + 1, end);
  if (peek(bytes, at, end) === closer) return at + 1;
  for (;;) {
    if (closer === Ascii.CloseBrace) {
      at = peek(bytes, at, end) === Ascii.Quote ? skipRestOfString(bytes, at + 1, end) : MALFORMED;
      if (at >= 0) at = skipColon(bytes, at, end);
    }
    if (at >= 0) at = skipValue(bytes, at, end, depth);
    if (at < 0) return at;
    at = skipSpace(bytes, at, end);
    const next = peek(bytes, at, end);
    if (next !== Ascii.Comma) return next === closer ? at + 1 : MALFORMED;
    at = skipSpace(bytes, at + 1, end);
  }
}

/** Some Windows producers put one before every message. */
export function afterByteOrderMark(bytes: Uint8Array, start: number, end: number): number {
  return bytes[start] === 0xef && end - start > 3 && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf
    ? start + 3
    : start;
}
