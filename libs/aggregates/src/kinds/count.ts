import type { AggregateKind, Part } from '../aggregate';
import { max } from './min-max';
import { sum } from './sum';

const parts: readonly Part[] = [{ type: 'integer', empty: 0 }];

export const events: AggregateKind = {
  ...sum,
  description: 'The number of events.',
  takes: [],
  cells: (column) => ({ ...sum.cells(column), parts }),
};

/** No two tasks have the same visitor, so their counts add up. A row that one visitor owns has 1 once it has an event. */
export const visitors: AggregateKind = {
  ...events,
  description: 'The exact number of distinct visitors.',
  rollsUp: 'if-no-visitor-repeats',
  isFedOncePerVisitor: true,
  cells: (column) => ({ ...(column.byVisitor ? max : sum).cells(column), parts }),
};
