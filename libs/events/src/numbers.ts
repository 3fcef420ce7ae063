// Readers for the field types that are held as numbers. Each takes a JSON number or literal, or the text of a string.

import { spells } from './ascii';
import { InvalidValue } from './invalid-value';
import { Numeral, readShortDigits } from './numeral';
import { DECIMAL_PLACES, DECIMAL_SCALE, type Exact } from './values';

const INTEGER_DIGITS = 19;
export const DECIMAL_WHOLE_DIGITS = 24;

const NOT_A_NUMBER = new InvalidValue('is not a number');
const NOT_WHOLE = new InvalidValue('is not a whole number');
export const INTEGER_TOO_LARGE = new InvalidValue('does not fit a 64-bit integer');
export const DECIMAL_TOO_LARGE = new InvalidValue(`has more than ${DECIMAL_WHOLE_DIGITS} digits before the point`);
const NOT_A_BOOLEAN = new InvalidValue('is neither true nor false');

export type NumberReader = (bytes: Uint8Array, start: number, end: number) => Exact | InvalidValue;

export const NUMBER_READERS: Readonly<Record<'integer' | 'decimal' | 'boolean', NumberReader>> = {
  integer: readInteger,
  decimal: readDecimal,
  boolean: readBoolean,
};

const numeral = new Numeral();

function readInteger(bytes: Uint8Array, start: number, end: number): Exact | InvalidValue {
  const short = readShortDigits(bytes, start, end);
  if (short >= 0) return short;
  if (!numeral.read(bytes, start, end)) return NOT_A_NUMBER;
  if (numeral.significantDigits > numeral.wholeDigits) return NOT_WHOLE;
  if (numeral.wholeDigits > INTEGER_DIGITS) return INTEGER_TOO_LARGE;
  const value = rounded(0);
  return typeof value === 'bigint' && BigInt.asIntN(64, value) !== value ? INTEGER_TOO_LARGE : value;
}

function readDecimal(bytes: Uint8Array, start: number, end: number): Exact | InvalidValue {
  const short = readShortDigits(bytes, start, end) * DECIMAL_SCALE;
  if (short >= 0 && short <= Number.MAX_SAFE_INTEGER) return short;
  if (!numeral.read(bytes, start, end)) return NOT_A_NUMBER;
  return numeral.wholeDigits > DECIMAL_WHOLE_DIGITS ? DECIMAL_TOO_LARGE : rounded(DECIMAL_PLACES);
}

function readBoolean(bytes: Uint8Array, start: number, end: number): Exact | InvalidValue {
  if (spells(bytes, start, end, 'true')) return 1;
  return spells(bytes, start, end, 'false') ? 0 : NOT_A_BOOLEAN;
}

/** The number just read, in units of its last kept place. Halves go away from zero, as they do in Postgres. */
function rounded(places: number): Exact {
  const count = numeral.wholeDigits + places;
  const carry = numeral.digit(count) >= 5 ? 1 : 0;
  const size = numeral.leading(count) + carry;
  if (size <= Number.MAX_SAFE_INTEGER) return numeral.isNegative ? 0 - size : size; // Unlike -size, never minus zero.
  const wideSize = numeral.leadingWide(count) + BigInt(carry);
  return numeral.isNegative ? -wideSize : wideSize;
}
