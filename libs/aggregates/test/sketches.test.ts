import fc from 'fast-check';
import { Cells } from '../src';
import { BITMAP } from '../src/sketches/bitmap';
import { HISTOGRAM } from '../src/sketches/histogram';
import { cells, jsonOf, rowOf, shapeOf } from './arbitraries';

const eventsOf = (values) => values.map((value) => [value, 0]);
const range = (from, until) => Array.from({ length: until - from }, (_, index) => from + index);

function sketchOf(format, values, type = 'integer') {
  const sketch = format.decode(null);
  for (const value of values) sketch.add(value, type);
  return sketch;
}

test('a histogram moves no decimal by more than 1 in 101, and no whole number up to 100 at all', () => {
  const isNear = (value) => {
    const error = BigInt(sketchOf(HISTOGRAM, [value], 'decimal').percentile(0.5)) - BigInt(value);
    return (101n * error) ** 2n <= BigInt(value) ** 2n;
  };
  expect(range(-11_000, 11_000).filter((value) => !isNear(value))).toEqual([]);
  fc.assert(fc.property(fc.bigInt(1n - 10n ** 30n, 10n ** 30n - 1n), isNear), { seed: 1, numRuns: 2000 });
  const whole = range(-100, 101);
  expect(whole.map((value) => sketchOf(HISTOGRAM, [value]).percentile(1))).toEqual(whole.map((value) => value * 1e6));
});

test('the stored formats stay as they are', () => {
  const histogram = sketchOf(HISTOGRAM, [843, 0, -2, 840]);
  expect(histogram.toSql()).toBe(`{${[-6200n * 2n ** 48n + 1n, 1n, 8840n * 2n ** 48n + 2n].join()}}`);
  expect(Buffer.from(histogram.encode(), 'latin1').toString('hex')).toBe('c8cf0101b83001884502');
  expect(Buffer.from(sketchOf(BITMAP, ['ann', 'bob', 7]).encode(), 'latin1').toString('hex')).toBe('00b60aaa03b226');
});

test('the fullest sketches are within their stated sizes', () => {
  const values = range(0, 28).flatMap((exponent) => range(1, 1000).map((it) => BigInt(it) * 10n ** BigInt(exponent)));
  const histogram = sketchOf(HISTOGRAM, [0, ...values, ...values.map((value) => -value)], 'decimal');
  for (let doubling = 0; doubling < 43; doubling++) histogram.merge(HISTOGRAM.decode(histogram.encode()));
  expect(histogram.bytes).toBe(HISTOGRAM.maxBytes);
  expect(histogram.encode().length).toBeLessThanOrEqual(HISTOGRAM.maxEncodedBytes);
  const bitmap = BITMAP.decode(`\x01${'\xff'.repeat(6144)}`);
  expect([bitmap.bytes, bitmap.encode().length]).toEqual([BITMAP.maxBytes, BITMAP.maxEncodedBytes]);
});

test.each([700, 800, 900, 5000])(
  'a bitmap of %i values has the same bytes however it was merged and stored',
  (count) => {
    const shape = shapeOf('distinct', 'integer');
    const whole = jsonOf(shape, eventsOf(range(0, count)));
    for (const cut of [1, count >> 1, count - 1]) {
      const parts = [range(0, cut), range(cut, count)].map(eventsOf);
      const merged = rowOf(shape, parts[1]);
      shape.merge(cells, merged, rowOf(shape, parts[0]));
      expect(shape.writeJson(cells, merged, {})).toEqual(whole);
      const row = jsonOf(shape, parts[0]);
      shape.mergeJson(row, jsonOf(shape, parts[1]));
      expect(row).toEqual(whole);
    }
  },
);

test.each([HISTOGRAM, BITMAP])('cells count the memory of a $type as it grows, is stored and goes', (format) => {
  const own = new Cells();
  own.append(2);
  for (const at of [0, 1]) own.set(at, '');
  for (const at of [0, 1]) own.set(at, null);
  const emptyBytes = own.memoryBytes;
  for (const value of range(0, 2000)) own.addToSketch(0, format, value, 'integer');
  const bytes = own.memoryBytes - emptyBytes;
  expect(bytes).toBeGreaterThan(4000);
  own.set(0, own.get(0));
  own.mergeSketches(1, format, 0);
  expect(own.memoryBytes).toBe(emptyBytes + 2 * bytes);
  for (const at of [0, 1]) own.set(at, null);
  expect(own.memoryBytes).toBe(emptyBytes);
});
