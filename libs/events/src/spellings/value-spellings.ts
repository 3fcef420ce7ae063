import { InvalidValue } from '../invalid-value';
import { NUMBER_READERS } from '../numbers';
import type { Exact } from '../values';
import { CURRENCY_SIGN, readNumber } from './number-spellings';
import { soleReading } from './readings';

/** How databases, R and spreadsheets write a missing value. In a text column these may be meant as they stand. */
export const MISSING = /^(null|none|\\N|#?n\/?a|nan|-)?$/i;
const TRUE = /^(t|y|yes|1|wahr|vrai|verdadero|verdadeiro|vero|waar)$/i;
const FALSE = /^(f|n|no|0|falsch|faux|falso|onwaar)$/i;

const AMBIGUOUS = new InvalidValue('could have a decimal point or a decimal comma');

/**
 * For a number or a boolean that is not spelt as in JSON. Null if the text stands for a missing value, and undefined if
 * it means nothing. A sum of money is not read, since one event cannot show that all are in the same currency.
 */
export function readSpelled(
  type: 'integer' | 'decimal' | 'boolean',
  text: string,
): Exact | InvalidValue | null | undefined {
  if (MISSING.test(text)) return null;
  if (type === 'boolean') return TRUE.test(text) ? 1 : FALSE.test(text) ? 0 : undefined;
  const readings = readNumber(text);
  if (readings.size === 0 || CURRENCY_SIGN.test(text)) return undefined;
  const digits = soleReading(readings);
  return digits === undefined ? AMBIGUOUS : NUMBER_READERS[type](Buffer.from(digits), 0, digits.length);
}
