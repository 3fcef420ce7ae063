import fc from 'fast-check';
import { parseLiteral } from './literals';
import { fromJson, toJson } from './values';

test.each([
  ['text', 'Z\xc3\xbcrich', 'Zürich'],
  ['integer', -5, -5],
  ['integer', 2n ** 53n, '9007199254740992'],
  ['decimal', 310_500_000, '310.5'],
  ['decimal', 100_000_000, '100'],
  ['decimal', -1, '-0.000001'],
  ['decimal', 0, '0'],
  ['boolean', 0, false],
  ['map', '{"10":"a","9":"\xc3\xa9"}', { 9: 'é', 10: 'a' }],
  ['text', null, null],
])('the %s %p is shown as %j', (type, value, json) => {
  expect(toJson(type, value)).toEqual(json);
  expect(fromJson(type, json)).toBe(value);
});

test('numbers of any size survive the round trip', () => {
  const sizes = fc.oneof(fc.bigInt(), fc.maxSafeInteger().map(BigInt));
  fc.assert(
    fc.property(fc.constantFrom('integer', 'decimal'), sizes, (type, wide) => {
      const value = Number.isSafeInteger(Number(wide)) ? Number(wide) : wide;
      expect(fromJson(type, toJson(type, value))).toBe(value);
    }),
    { seed: 20260105, numRuns: 2000 },
  );
});

test.each([
  ['text', 42, '42'],
  ['text', '', null],
  ['text', true, { reason: 'is not text; put it in quotes' }],
  ['text', '\ud800', { reason: 'holds half of a surrogate pair' }],
  ['integer', '5.0', 5],
  ['integer', 2 ** 53, { reason: 'is too large to be exact; put it in quotes' }],
  ['decimal', 1e-7, '0'],
  ['boolean', 'True', true],
  ['map', { a: 1 }, { a: '1' }],
])('the %s literal %j is %j', (type, literal, expected) => {
  expect(parseLiteral(type, literal)).toEqual(expected);
});
