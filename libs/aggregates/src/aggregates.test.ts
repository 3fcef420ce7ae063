import fc from 'fast-check';
import { Cells, RowShape } from '.';

const number = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.maxSafeInteger(), fc.bigInt(2n ** 53n, 2n ** 62n));
const text = fc.constantFrom('a', 'b', 'ab', 'Z', Buffer.from('é').toString('latin1'));
const shapeOf = (kind, type) => new RowShape({ columns: [{ name: 'x', kind, field: { type } }], byVisitor: true });

const cells = new Cells();

function rowOf(shape, events) {
  const rowAt = cells.append(shape.cells.length);
  shape.clear(cells, rowAt);
  for (const [value, timeMs] of events) shape.columns[0].aggregate.add(cells, rowAt, value, timeMs);
  return rowAt;
}

const jsonOf = (shape, events) => shape.writeJson(cells, rowOf(shape, events), {});

describe.each([
  ...['events', 'visitors'].map((kind) => [kind, 'integer', fc.constant(1)]),
  ...['sum', 'mean', 'min', 'max', 'first', 'last'].map((kind) => [kind, 'decimal', number]),
  ...['min', 'max', 'first', 'last'].map((kind) => [kind, 'text', text]),
])('%s of %s', (kind, type, value) => {
  const shape = shapeOf(kind, type);
  const events = fc.array(fc.tuple(value, fc.nat(3)), { maxLength: 5 });

  test('gives the same in any order, and however the events are split and merged', () => {
    fc.assert(
      fc.property(events, events, events, (a, b, c) => {
        const merged = rowOf(shape, c);
        for (const part of [a, [], b]) shape.merge(cells, merged, rowOf(shape, part));
        expect(shape.writeJson(cells, merged, {})).toEqual(jsonOf(shape, [...a, ...b, ...c]));
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test('merges as JSON as it does as cells', () => {
    fc.assert(
      fc.property(events, events, (a, b) => {
        const row = jsonOf(shape, a);
        shape.mergeJson(row, jsonOf(shape, b));
        expect(row).toEqual(jsonOf(shape, [...a, ...b]));
      }),
      { seed: 1, numRuns: 100 },
    );
  });
});

test.each([
  ['visitors', 'integer', [], 0],
  ['visitors', 'integer', [1, 1], 1],
  ['sum', 'integer', [], 0],
  ['sum', 'integer', [Number.MAX_SAFE_INTEGER, 2], '9007199254740993'],
  ['sum', 'decimal', [100_000, 200_000], '0.3'],
  ['mean', 'integer', [], null],
  ['mean', 'integer', [1, 2, 2], '1.666667'],
  ['mean', 'decimal', [-1, -2], '-0.000002'],
  ['min', 'text', ['b', 'B', 'a'], 'B'],
  ['max', 'integer', [], null],
  ['first', 'text', ['b', 'a'], 'a'],
  ['last', 'text', ['b', 'a'], 'b'],
])('%s of the simultaneous %s values %j is %j', (kind, type, values, expected) => {
  const shape = shapeOf(kind, type);
  const events = values.map((value) => [value, 0]);
  expect(jsonOf(shape, events).x).toBe(expected);
});
