import type { Exact } from '@windrow/events';
import { mergeSums, NUMBERS, sumsInSql } from '../additive';
import type { AggregateKind } from '../aggregate';

export const sum: AggregateKind = {
  description: "The exact sum of a field's values.",
  takes: NUMBERS,
  rollsUp: 'if-no-event-repeats',
  cells: ({ type }) => ({
    parts: [{ type, empty: 0, isSum: true }],
    add: (cells, at, value) => cells.increase(at, value as Exact),
    merge: mergeSums(1),
  }),
  sql: sumsInSql(([total]) => `trim_scale(${total})`),
};
