import type { Exact } from '@windrow/events';
import type { Aggregate, Cells } from './aggregate';
import { addExact, divideExact } from './exact';

const MILLIONTHS = 1_000_000n;

function increase(cells: Cells, at: number, amount: unknown): void {
  cells[at] = addExact(cells[at] as Exact, amount as Exact);
}

export const sum: Aggregate = {
  parts: [{ empty: 0 }],
  add: increase,
  merge: (cells, at, other) => increase(cells, at, other[at]),
};

export const count: Aggregate = { ...sum, parts: [{ type: 'integer', empty: 0 }] };

export const mean: Aggregate = {
  parts: [
    { suffix: 'sum', empty: 0 },
    { suffix: 'count', type: 'integer', empty: 0 },
  ],
  add(cells, at, value) {
    increase(cells, at, value);
    increase(cells, at + 1, 1);
  },
  merge(cells, at, other) {
    increase(cells, at, other[at]);
    increase(cells, at + 1, other[at + 1]);
  },
  derive(cells, at, fieldType) {
    const [total, events] = [BigInt(cells[at] as Exact), BigInt(cells[at + 1] as Exact)];
    return events === 0n ? null : divideExact(fieldType === 'decimal' ? total : total * MILLIONTHS, events);
  },
};
