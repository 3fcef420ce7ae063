export { Ascii, isDigit } from './ascii';
export { BatchStrings } from './batch-strings';
export { bucketOf } from './buckets';
export * from './event-batch';
export { addExact, divideExact, millionthsPerUnit, multiplyExact, narrow } from './exact';
export { FieldScanner, NOT_AN_EVENT } from './field-scanner';
export { InnerScanner, type Span } from './inner-scanner';
export { excerpt, InvalidValue } from './invalid-value';
export { isoTime } from './iso-time';
export { endOfEnclosed } from './json-extent';
export { afterByteOrderMark, skipRestOfString, skipSpace, skipValue } from './json-syntax';
export { checkStorable, hasEscapes, unescapeInto } from './json-text';
export { parseLiteral } from './literals';
export { readMap } from './maps';
export {
  DECIMAL_TOO_LARGE,
  DECIMAL_WHOLE_DIGITS,
  INTEGER_TOO_LARGE,
  NUMBER_READERS,
  type NumberReader,
} from './numbers';
export { recentString } from './recent-strings';
export { type PathStep, Slot } from './slot';
export { CURRENCY_SIGN, DECIMAL_MARKS, type DecimalMark, readNumber } from './spellings/number-spellings';
export { Evidence, MAX_SPELLING_CHARACTERS, type Readings, soleReading } from './spellings/readings';
export { parseTimeFormat } from './spellings/time-format';
export {
  DATE_ORDERS,
  type DateOrder,
  readRunTogether,
  readSerial,
  readTime,
  usualOrder,
} from './spellings/time-spellings';
export { MISSING, readSpelled } from './spellings/value-spellings';
export { EARLIEST_TIME_MS, TimeReader } from './time-reader';
export { parseTimeMs, readTimeMs } from './times';
export * from './values';
