import { MAX_SPELLING_CHARACTERS, plainly, type Readings } from './readings';

export type DecimalMark = 'point' | 'comma';

export const DECIMAL_MARKS: readonly DecimalMark[] = ['point', 'comma'];
export const CURRENCY_SIGN = /\p{Sc}/u;

/** Whole digits, a fraction and an exponent. Digits come in threes or, as in India, in twos before the last three. */
const SHAPES: Readonly<Record<DecimalMark, RegExp>> = {
  point: /^(\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d+))?(e[+-]?\d+)?$/i,
  comma: /^(\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,(\d+))?(e[+-]?\d+)?$/i,
};
/** `-5`, and as ledgers have it, `5-` and `(5)`. */
const NEGATIVE = /^(?:- ?(.+)|(.+?) ?-|\( ?(.+?) ?\))$/;
const OUTER_CURRENCY_SIGN = /^([-+(]?) ?\p{Sc} ?| ?\p{Sc}([-)]?)$/u;

export function readNumber(cell: string): Readings<DecimalMark> {
  const readings = new Map<DecimalMark, string>();
  if (cell.length > MAX_SPELLING_CHARACTERS) return readings;
  const signed = plainly(cell).replace(OUTER_CURRENCY_SIGN, '$1$2');
  const negated = NEGATIVE.exec(signed)?.slice(1).find(Boolean);
  for (const mark of DECIMAL_MARKS) {
    const [, whole = '', fraction = '', exponent = ''] = SHAPES[mark].exec(negated ?? signed.replace(/^\+/, '')) ?? [];
    if (whole === '' && fraction === '') continue;
    readings.set(mark, (negated ? '-' : '') + whole.replace(/\D/g, '') + (fraction && `.${fraction}`) + exponent);
  }
  return readings;
}
