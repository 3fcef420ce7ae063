import { DECIMAL_WHOLE_DIGITS, EventBatch, fromJson, InvalidValue } from '@windrow/events';
import { runs } from '@windrow/testing';
import fc from 'fast-check';
import { compileExpression } from './evaluate';
import { formatExpression, parseExpression } from './expression';

const FIELDS = [
  { name: 'a', type: 'decimal' },
  { name: 'b', type: 'decimal' },
  { name: 'c', type: 'integer' },
];
const MILLION = 1_000_000n;

function fractionOf(numeral) {
  const [whole, fraction = ''] = numeral.split('.');
  return [BigInt(whole + fraction), 10n ** BigInt(fraction.length)];
}

/** The plain twin: fractions of bigints, and null for a null or a division by zero. */
function exactly(expression, values) {
  if (expression.operator === undefined) {
    const numeral = expression.number ?? values[expression.field];
    return numeral === null ? null : fractionOf(numeral);
  }
  const [left, right] = [exactly(expression.left, values), exactly(expression.right, values)];
  if (left === null || right === null) return null;
  const [[a, b], [c, d]] = [left, right];
  if (expression.operator === '/') return c === 0n ? null : [a * d, b * c];
  return { '+': [a * d + c * b, b * d], '-': [a * d - c * b, b * d], '*': [a * c, b * d] }[expression.operator];
}

function roundedMillionths([top, bottom]) {
  const abs = (value) => (value < 0n ? -value : value);
  const size = (2n * abs(top) * MILLION + abs(bottom)) / (2n * abs(bottom));
  return top < 0n !== bottom < 0n ? -size : size;
}

const whole = fc.oneof(fc.bigInt(0n, 20n), fc.bigInt(0n, 10n ** 10n), fc.bigInt(0n, 10n ** 17n)).map(String);
const unsigned = fc.tuple(whole, fc.stringMatching(/^(\.\d{1,6})?$/)).map((parts) => parts.join(''));
const signed = (numerals) =>
  fc.option(
    fc.tuple(fc.constantFrom('', '-'), numerals).map((parts) => parts.join('')),
    { freq: 30 },
  );
const { expression: expressions } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 4 },
    fc.record({ field: fc.constantFrom('a', 'b', 'c') }),
    fc.record({ number: unsigned }),
    {
      weight: 3,
      arbitrary: fc.record({ operator: fc.constantFrom(...'+-*/'), left: tie('expression'), right: tie('expression') }),
    },
  ),
}));

test('an expression gives its exact value, rounded once, or says that it is too large', () => {
  const rows = fc.record({ a: signed(unsigned), b: signed(unsigned), c: signed(whole) });
  const batch = new EventBatch(FIELDS);
  const operand = (name) => ({ column: batch.column(name), type: FIELDS.find((it) => it.name === name).type });
  fc.assert(
    fc.property(expressions, rows, (expression, values) => {
      for (const { name, type } of FIELDS) {
        const value = values[name] === null ? null : fractionOf(values[name]);
        const exact = value && (type === 'decimal' ? roundedMillionths(value) : value[0]);
        batch.column(name).set(0, exact !== null && Number.isSafeInteger(Number(exact)) ? Number(exact) : exact);
      }
      const found = compileExpression(expression, 'decimal', operand)(0);
      const fraction = exactly(expression, values);
      if (fraction === null) return expect(found).toBeNull();
      const expected = roundedMillionths(fraction);
      const largest = BigInt(fromJson('decimal', `${'9'.repeat(DECIMAL_WHOLE_DIGITS)}.999999`));
      if (expected > largest || expected < -largest) return expect(found).toBeInstanceOf(InvalidValue);
      expect(found).toBe(Number.isSafeInteger(Number(expected)) ? Number(expected) : expected);
    }),
    runs(3000),
  );
});

test('an expression is read back from how it is printed', () => {
  fc.assert(
    fc.property(
      expressions,
      (expression) => void expect(parseExpression(formatExpression(expression))).toEqual(expression),
    ),
    runs(500),
  );
});

test.each([
  ['a + b * c', 'a + (b * c)'],
  ['a - b - c', '(a - b) - c'],
  ['a / b * c', '(a / b) * c'],
  ['-a * 2', '(0 - a) * 2'],
  ['a-b', 'a-b'],
])('%s means %s', (text, meaning) => {
  expect(formatExpression(parseExpression(text))).toBe(meaning);
});

test('any text is an expression or has a reason why not', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'ab1.0()+-*/ é_\n%'), maxLength: 60 });
  fc.assert(
    fc.property(texts, (text) => {
      const parsed = parseExpression(text);
      if (typeof parsed === 'string') expect(parsed).toMatch(/^Expected|nested/);
      else expect(parseExpression(formatExpression(parsed))).toEqual(parsed);
    }),
    runs(3000),
  );
});
