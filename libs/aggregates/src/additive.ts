// What the kinds whose parts are all sums have in common.
import type { Exact, FieldType } from '@windrow/events';
import type { Aggregate, AggregateKind } from './aggregate';

export const NUMBERS: readonly FieldType[] = ['integer', 'decimal'];

export function mergeSums(parts: number): Aggregate['merge'] {
  return (cells, at, otherAt) => {
    for (let part = 0; part < parts; part++) cells.increase(at + part, cells.get(otherAt + part) as Exact);
  };
}

/** `valueOf` gets each part's total over the rows. */
export function sumsInSql(valueOf: (totals: readonly string[]) => string): AggregateKind['sql'] {
  return {
    merge: (stored, added) =>
      stored.map(({ value, sqlType }, part) => {
        const total = `${value} + ${added[part].value}`;
        return sqlType === 'numeric' ? `trim_scale(${total})` : total;
      }),
    rollUp: (parts) => valueOf(parts.map(({ value }) => `sum(${value})`)),
  };
}
