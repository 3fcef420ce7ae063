// The laws that every kind of column keeps. `libs/postgres/test/aggregate-laws` holds their SQL to the same.
import fc from 'fast-check';
import { cells, COLUMNS, jsonOf, rowOf, shapeOf } from './arbitraries';

describe.each(COLUMNS)('$kind of $type', ({ kind, type, events }) => {
  const shape = shapeOf(kind, type);

  test('has helpers whose names Postgres keeps whole', () => {
    for (const { suffix = '' } of shape.cells) expect(suffix).toMatch(/^[a-z]{0,5}$/);
  });

  test('is unchanged by a repeated event if, and only if, it says that it always rolls up', () => {
    const shared = shapeOf(kind, type, false);
    const isSame = (some) =>
      JSON.stringify(jsonOf(shared, some)) === JSON.stringify(jsonOf(shared, [...some, ...some]));
    expect(fc.sample(events, { seed: 1, numRuns: 50 }).every(isSame)).toBe(shape.columns[0].kind.rollsUp === 'always');
  });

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
  ['stddev', 'integer', [5], null],
  ['stddev', 'integer', [2, 4, 4, 4, 5, 5, 7, 9], '2.13809'],
  ['stddev', 'integer', [1e15 + 1, 1e15 + 2, 1e15 + 3], '1'],
  ['stddev', 'decimal', [1_500_000, 1_500_000], '0'],
  ['stddev', 'decimal', [100_000, 300_000], '0.141421'],
  ['median', 'integer', [], null],
  ['median', 'integer', [4, 1, 3, 2], '2'],
  ['median', 'integer', [-37, -99, 0], '-37'],
  ['median', 'integer', [0, 0, 5], '0'],
  ['median', 'integer', [9996], '10000'],
  ['median', 'decimal', [19_990_000], '20'],
  ['median', 'decimal', [61], '0.000061'],
  ['percentile', 'integer', [1, 2, 3, 4, 5, 6, 7, 8, 9, 1000], '9'],
  ['percentile', 'integer', [1, 843], '840'],
  ['distinct', 'text', [], 0],
  ['distinct', 'text', ['a', 'b', 'a', 'A'], 3],
  ['distinct', 'boolean', [0, 1, 1], 2],
  ['min', 'text', ['b', 'B', 'a'], 'B'],
  ['max', 'integer', [], null],
  ['first', 'text', ['b', 'a'], 'a'],
  ['last', 'text', ['b', 'a'], 'b'],
])('%s of the simultaneous %s values %j is %j', (kind, type, values, expected) => {
  const shape = shapeOf(kind, type);
  const events = values.map((value) => [value, 0]);
  expect(jsonOf(shape, events).x).toBe(expected);
});
