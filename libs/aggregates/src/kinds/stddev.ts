import { type Exact, millionthsPerUnit, multiplyExact, narrow } from '@windrow/events';
import { mergeSums, NUMBERS, sumsInSql } from '../additive';
import type { AggregateKind } from '../aggregate';

/** The inner rounding widens the dividend, so that the root has digits to spare for the outer one. */
function stddevSql([sum, count, squares]: readonly string[]): string {
  const variance = `round(${count} * ${squares} - ${sum} * ${sum}, 40) / nullif(${count} * (${count} - 1.0), 0)`;
  return `trim_scale(round(sqrt(${variance}), 6))`;
}

/** The greatest integer whose square is at most `value`, by Newton's method. */
function floorRoot(value: bigint): bigint {
  let root = value;
  for (let next = (value + 1n) / 2n; next < root; next = root === 0n ? 0n : (root + value / root) / 2n) root = next;
  return root;
}

/** Its sums are exact, so the textbook formula loses nothing where large values lie close together. */
export const stddev: AggregateKind = {
  description: "The sample standard deviation of a field's values.",
  takes: NUMBERS,
  rollsUp: 'if-no-event-repeats',
  cells: ({ type }) => ({
    parts: [
      { suffix: 'sum', type, empty: 0, isSum: true },
      { suffix: 'count', type: 'integer', empty: 0 },
      { suffix: 'sumsq', type: type === 'decimal' ? 'square' : type, empty: 0, isSum: true },
    ],
    add(cells, at, value) {
      cells.increase(at, value as Exact);
      cells.increase(at + 1, 1);
      cells.increase(at + 2, multiplyExact(value as Exact, value as Exact));
    },
    merge: mergeSums(3),
  }),
  derived: {
    value(cells, at, type) {
      const [sum, count, squares] = [0, 1, 2].map((part) => BigInt(cells.get(at + part) as Exact));
      if (count < 2n) return null;
      const spread = (count * squares - sum * sum) * millionthsPerUnit(type) ** 2n;
      // Twice the root, rounded down, is enough to round the root itself half up.
      return narrow((floorRoot((4n * spread) / (count * (count - 1n))) + 1n) / 2n);
    },
    sql: stddevSql,
  },
  sql: sumsInSql(stddevSql),
};
