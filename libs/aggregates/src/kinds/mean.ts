import { divideExact, type Exact, millionthsPerUnit } from '@windrow/events';
import { mergeSums, NUMBERS, sumsInSql } from '../additive';
import type { AggregateKind } from '../aggregate';

/** The inner rounding only widens the dividend, so that the quotient has digits to spare for the outer one. */
function meanSql([sum, count]: readonly string[]): string {
  return `trim_scale(round(round(${sum}, 30) / nullif(${count}, 0), 6))`;
}

export const mean: AggregateKind = {
  description: "The mean of a field's values.",
  takes: NUMBERS,
  rollsUp: 'if-no-event-repeats',
  cells: ({ type }) => ({
    parts: [
      { suffix: 'sum', type, empty: 0, isSum: true },
      { suffix: 'count', type: 'integer', empty: 0 },
    ],
    add(cells, at, value) {
      cells.increase(at, value as Exact);
      cells.increase(at + 1, 1);
    },
    merge: mergeSums(2),
  }),
  derived: {
    value(cells, at, type) {
      const [total, events] = [BigInt(cells.get(at) as Exact), BigInt(cells.get(at + 1) as Exact)];
      return events === 0n ? null : divideExact(total * millionthsPerUnit(type), events);
    },
    sql: meanSql,
  },
  sql: sumsInSql(meanSql),
};
