import type { Exact } from '@windrow/events';
import type { Aggregate } from './aggregate';
import { divideExact } from './exact';

const MILLIONTHS = 1_000_000n;

export const sum: Aggregate = {
  parts: [{ empty: 0 }],
  add: (cells, at, value) => cells.increase(at, value as Exact),
  merge: (cells, at, otherAt) => cells.increase(at, cells.get(otherAt) as Exact),
};

export const count: Aggregate = { ...sum, parts: [{ type: 'integer', empty: 0 }] };

export const mean: Aggregate = {
  parts: [
    { suffix: 'sum', empty: 0 },
    { suffix: 'count', type: 'integer', empty: 0 },
  ],
  add(cells, at, value) {
    cells.increase(at, value as Exact);
    cells.increase(at + 1, 1);
  },
  merge(cells, at, otherAt) {
    sum.merge(cells, at, otherAt);
    sum.merge(cells, at + 1, otherAt + 1);
  },
  derive(cells, at, fieldType) {
    const [total, events] = [BigInt(cells.get(at) as Exact), BigInt(cells.get(at + 1) as Exact)];
    return events === 0n ? null : divideExact(fieldType === 'decimal' ? total : total * MILLIONTHS, events);
  },
};
