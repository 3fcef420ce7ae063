import {
  addExact,
  DECIMAL_PLACES,
  DECIMAL_TOO_LARGE,
  DECIMAL_WHOLE_DIGITS,
  divideExact,
  type Exact,
  type FieldType,
  INTEGER_TOO_LARGE,
  type InvalidValue,
  multiplyExact,
  narrow,
  type NumberColumn,
} from '@windrow/events';
import type { Expression } from './expression';

/** A part of an expression. Its value is the fraction `top / bottom`, divided by ten to the power of `places`. */
interface Term {
  readonly places: number;
  top: Exact;
  bottom: Exact;
  /** Sets the fraction for a row. Returns false for null, or a division by zero. */
  evaluate(row: number): boolean;
}

const DECIMAL_LIMIT = 10n ** BigInt(DECIMAL_WHOLE_DIGITS + DECIMAL_PLACES);

/** The arithmetic is exact, and only its result is rounded, halves away from zero. It uses bigints only when it must. */
export function compileExpression(
  expression: Expression,
  type: FieldType,
  operand: (name: string) => { column: NumberColumn; type: FieldType },
): (row: number) => Exact | InvalidValue | null {
  const term = termOf(expression, operand);
  const shift = (type === 'decimal' ? DECIMAL_PLACES : 0) - term.places;
  const [up, down] = [powerOfTen(shift), powerOfTen(-shift)];
  return (row) => {
    if (!term.evaluate(row)) return null;
    const value = quotient(multiplyExact(term.top, up), multiplyExact(term.bottom, down));
    if (typeof value === 'number') return value;
    if (type === 'integer') return BigInt.asIntN(64, value) === value ? value : INTEGER_TOO_LARGE;
    return value > -DECIMAL_LIMIT && value < DECIMAL_LIMIT ? value : DECIMAL_TOO_LARGE;
  };
}

function termOf(expression: Expression, operand: Parameters<typeof compileExpression>[2]): Term {
  if ('number' in expression) {
    const [whole, fraction = ''] = expression.number.split('.');
    return { places: fraction.length, top: narrow(BigInt(whole + fraction)), bottom: 1, evaluate: () => true };
  }
  if ('field' in expression) {
    const { column, type } = operand(expression.field);
    return {
      places: type === 'decimal' ? DECIMAL_PLACES : 0,
      top: 0,
      bottom: 1,
      evaluate(row) {
        const value = column.get(row);
        this.top = value ?? 0;
        return value !== null;
      },
    };
  }
  const { operator } = expression;
  const [left, right] = [termOf(expression.left, operand), termOf(expression.right, operand)];
  return operator === '*' || operator === '/' ? product(left, right, operator) : sum(left, right, operator);
}

function product(left: Term, right: Term, operator: '*' | '/'): Term {
  const divides = operator === '/';
  return {
    places: left.places + (divides ? -right.places : right.places),
    top: 0,
    bottom: 1,
    evaluate(row) {
      if (!left.evaluate(row) || !right.evaluate(row)) return false;
      this.top = multiplyExact(left.top, divides ? right.bottom : right.top);
      this.bottom = multiplyExact(left.bottom, divides ? right.top : right.bottom);
      return this.bottom !== 0;
    },
  };
}

function sum(left: Term, right: Term, operator: '+' | '-'): Term {
  const places = Math.max(left.places, right.places);
  const leftScale = powerOfTen(places - left.places);
  const rightScale = multiplyExact(powerOfTen(places - right.places), operator === '-' ? -1 : 1);
  return {
    places,
    top: 0,
    bottom: 1,
    evaluate(row) {
      if (!left.evaluate(row) || !right.evaluate(row)) return false;
      const fromLeft = multiplyExact(multiplyExact(left.top, leftScale), right.bottom);
      this.top = addExact(fromLeft, multiplyExact(multiplyExact(right.top, rightScale), left.bottom));
      this.bottom = multiplyExact(left.bottom, right.bottom);
      return true;
    },
  };
}

function quotient(top: Exact, bottom: Exact): Exact {
  if (bottom === 1) return top;
  if (typeof top !== 'number' || typeof bottom !== 'number') {
    return bottom < 0 ? divideExact(-BigInt(top), -BigInt(bottom)) : divideExact(BigInt(top), BigInt(bottom));
  }
  const rest = top % bottom;
  return (top - rest) / bottom + (2 * Math.abs(rest) >= Math.abs(bottom) ? Math.sign(top) * Math.sign(bottom) : 0) + 0;
}

/** 1 for a negative exponent. */
function powerOfTen(exponent: number): Exact {
  return narrow(10n ** BigInt(Math.max(0, exponent)));
}
