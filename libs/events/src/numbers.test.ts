import fc from 'fast-check';
import { InvalidValue } from './invalid-value';
import { NUMBER_READERS } from './numbers';

const SEEDED = { seed: 20260105, numRuns: 5000 };

function read(type, text) {
  const value = NUMBER_READERS[type](Buffer.from(`1${text}1`), 1, 1 + Buffer.byteLength(text));
  return value instanceof InvalidValue ? value.reason : value;
}

const exact = (value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

/** A written number, and its size as a fraction. */
const written = fc
  .tuple(
    fc.constantFrom('', '-', '+'),
    fc.stringMatching(/^[0-9]{1,26}$/, { size: 'max' }),
    fc.stringMatching(/^(0{0,3}|[0459]{0,9}|[0-9]{0,40})$/, { size: 'max' }),
    fc.oneof(fc.constant(0), fc.integer({ min: -30, max: 30 })),
  )
  .map(([sign, whole, fraction, exponent]) => ({
    text: sign + whole + (fraction && `.${fraction}`) + (exponent === 0 ? '' : `e${exponent}`),
    sign: sign === '-' ? -1n : 1n,
    above: BigInt(whole + fraction) * 10n ** BigInt(Math.max(exponent, 0)),
    below: 10n ** BigInt(fraction.length + Math.max(-exponent, 0)),
  }));

test('integers agree with BigInt arithmetic', () => {
  fc.assert(
    fc.property(written, ({ text, sign, above, below }) => {
      const value = (sign * above) / below;
      const whole = BigInt.asIntN(64, value) === value ? exact(value) : 'does not fit a 64-bit integer';
      expect(read('integer', text)).toBe(above % below === 0n ? whole : 'is not a whole number');
    }),
    SEEDED,
  );
});

test('decimals agree with BigInt arithmetic, rounding halves away from zero', () => {
  fc.assert(
    fc.property(written, ({ text, sign, above, below }) => {
      const millionths = exact(sign * ((2n * above * 10n ** 6n + below) / (2n * below)));
      const fits = above / below < 10n ** 24n;
      expect(read('decimal', text)).toBe(fits ? millionths : 'has more than 24 digits before the point');
    }),
    SEEDED,
  );
});

test.each([
  ['integer', '5.0', 5],
  ['integer', ' 007 ', 7],
  ['integer', '-0', 0],
  ['integer', '0e999999999999', 0],
  ['integer', '9007199254740991', 9007199254740991],
  ['integer', '9007199254740992', 9007199254740992n],
  ['integer', '-9223372036854775808', -9223372036854775808n],
  ['integer', '9223372036854775808', 'does not fit a 64-bit integer'],
  ['integer', '1e999999999999', 'does not fit a 64-bit integer'],
  ['decimal', '0.30000000000000004', 300_000],
  ['decimal', '-0.0000005', -1],
  ['decimal', '-0.0000004', 0],
  ['decimal', '.5', 500_000],
  ['decimal', '1e-999999999999', 0],
  ['decimal', '9007199254.7409915', 9007199254740992n],
  ['boolean', 'TRUE', 1],
  ['boolean', 'false', 0],
  ['boolean', '1', 'is neither true nor false'],
])('the %s %j reads as %p', (type, text, expected) => {
  expect(read(type, text)).toBe(expected);
});

test.each([' ', '-', '.', 'e5', '1e', '1e+', '1,5', '1.2.3', '1 000', '0x10', 'NaN', 'Infinity', '$5', '５'])(
  '%j is not a number',
  (text) => expect(read('decimal', text)).toBe('is not a number'),
);
