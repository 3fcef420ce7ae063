import { Ascii, isDigit, toLower } from './ascii';
import { peek } from './json-syntax';

/** More than any value in range needs: 24 whole digits, six places, and one to round by. */
const KEPT_DIGITS = 32;
/** Far outside every range, yet far from overflow. */
const MAX_EXPONENT = 1e8;
/** Every number with this many digits is a safe integer. */
const SAFE_DIGITS = 15;

/** The value of a short run of nothing but digits, which is what most numbers are. Otherwise -1. */
export function readShortDigits(bytes: Uint8Array, start: number, end: number): number {
  if (start === end || end - start > SAFE_DIGITS) return -1;
  let value = 0;
  for (let at = start; at < end; at++) {
    if (!isDigit(bytes[at])) return -1;
    value = value * 10 + (bytes[at] - Ascii.Zero);
  }
  return value;
}

/**
 * A written number taken apart into its sign, its significant digits and the place of its point, so that it never
 * passes through a float. It reads JSON's numbers, and also `+5`, `.5`, `5.` and `007`, with spaces around them.
 */
export class Numeral {
  isNegative = false;
  /** How many significant digits stand before the point: 3 for 120, 0 for 0.5 and for 0, and -1 for 0.05. */
  wholeDigits = 0;
  /** How many digits there are from the first that is not zero to the last that is not. */
  significantDigits = 0;
  private readonly digits = new Uint8Array(KEPT_DIGITS);

  /** Replaces the number held, and tells whether the range is one. */
  read(bytes: Uint8Array, at: number, end: number): boolean {
    while (at < end && bytes[at] === Ascii.Space) at++;
    while (at < end && bytes[end - 1] === Ascii.Space) end--;
    const sign = peek(bytes, at, end);
    this.isNegative = sign === Ascii.Minus;
    if (sign === Ascii.Minus || sign === Ascii.Plus) at++;

    const start = at;
    let isPastPoint = false;
    let count = 0;
    this.wholeDigits = this.significantDigits = 0;
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte === Ascii.Point && !isPastPoint) {
        isPastPoint = true;
      } else if (!isDigit(byte)) {
        break;
      } else if (byte === Ascii.Zero && count === 0) {
        if (isPastPoint) this.wholeDigits--;
      } else {
        if (count < KEPT_DIGITS) this.digits[count] = byte - Ascii.Zero;
        count++;
        if (byte !== Ascii.Zero) this.significantDigits = count;
        if (!isPastPoint) this.wholeDigits++;
      }
    }
    if (at - start === (isPastPoint ? 1 : 0)) return false;
    if (at < end && !this.readExponent(bytes, at, end)) return false;
    if (count === 0) this.wholeDigits = 0;
    return true;
  }

  /** The significant digit at an index from 0. Zeros stand on both sides of them. */
  digit(index: number): number {
    return index >= 0 && index < this.significantDigits ? this.digits[index] : 0;
  }

  /** The first `count` significant digits as a number, which is exact if it is safe. */
  leading(count: number): number {
    let value = 0;
    for (let index = 0; index < count; index++) value = value * 10 + this.digit(index);
    return value;
  }

  leadingWide(count: number): bigint {
    let value = 0n;
    for (let index = 0; index < count; index++) value = value * 10n + BigInt(this.digit(index));
    return value;
  }

  private readExponent(bytes: Uint8Array, at: number, end: number): boolean {
    if (toLower(bytes[at++]) !== Ascii.LowerE) return false;
    const sign = peek(bytes, at, end);
    if (sign === Ascii.Minus || sign === Ascii.Plus) at++;
    if (at === end) return false;
    let exponent = 0;
    for (; at < end; at++) {
      if (!isDigit(bytes[at])) return false;
      exponent = Math.min(exponent * 10 + bytes[at] - Ascii.Zero, MAX_EXPONENT);
    }
    this.wholeDigits += sign === Ascii.Minus ? 0 - exponent : exponent;
    return true;
  }
}
