// Tests on a cell's bytes for the spellings that nearly all files use, and that the pipeline reads as they are.

const [ZERO, NINE, POINT, MINUS, PLUS, EQUALS] = Buffer.from('09.-+=');
/** Of epoch times from 2001 on, in seconds, milliseconds, microseconds and nanoseconds. */
const EPOCH_DIGITS = [10, 13, 16, 19];
/** Of `NULL`, `None` and `#N/A`. */
const MAX_NULL_WORD_BYTES = 4;
const [UPPER_N, LOWER_N, HASH] = Buffer.from('Nn#');

export type CellTest = (bytes: Buffer, start: number, end: number) => boolean;

export const isDigits: CellTest = (bytes, start, end) => afterDigits(bytes, start, end) === end;

/** Such as `-12.50`. */
export const isPointDecimal: CellTest = (bytes, start, end) => {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const point = afterDigits(bytes, first, end);
  if (point === first) return false;
  return point === end || (bytes[point] === POINT && point + 1 < end && isDigits(bytes, point + 1, end));
};

/** An epoch number, or a time that starts as ISO 8601 does. */
export const isPlainTime: CellTest = (bytes, start, end) => {
  const digits = afterDigits(bytes, start, end) - start;
  if (digits === end - start) return EPOCH_DIGITS.includes(digits);
  return digits === 4 && end - start >= 10 && bytes[start + 4] === MINUS && bytes[start + 7] === MINUS;
};

/** Not a formula such as `="007"`. */
export const isPlainText: CellTest = (bytes, start) => bytes[start] !== EQUALS;

/** Plain text that is neither a word for null nor a rounded number such as `1.2E+18`. */
export const isPlainId: CellTest = (bytes, start, end) => {
  const first = bytes[start];
  if (end - start <= MAX_NULL_WORD_BYTES) return first !== UPPER_N && first !== LOWER_N && first !== HASH;
  return first !== EQUALS && bytes[end - 3] !== PLUS;
};

function afterDigits(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] >= ZERO && bytes[at] <= NINE) at++;
  return at;
}
