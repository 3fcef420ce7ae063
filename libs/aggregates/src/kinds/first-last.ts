import type { Value } from '@windrow/events';
import { NUMBERS } from '../additive';
import type { Aggregate, AggregateKind, SqlCell } from '../aggregate';

/** Added to any time in milliseconds, it gives a number of as many digits as its own. */
const TIME_PADDING = 2e15;

/** Keeps the least or the greatest pair of time and value. So the result does not depend on the order of arrival. */
function byTime(end: 'min' | 'max'): AggregateKind {
  const beats = (challenger: NonNullable<Value>, held: NonNullable<Value>): boolean =>
    end === 'min' ? challenger < held : challenger > held;
  const add: Aggregate['add'] = (cells, at, value, timeMs) => {
    const heldMs = cells.get(at + 1);
    if (heldMs === null || (timeMs === heldMs ? beats(value, cells.get(at) as typeof value) : beats(timeMs, heldMs))) {
      cells.set(at, value);
      cells.set(at + 1, timeMs);
    }
  };
  return {
    description: `A field's ${end === 'min' ? 'earliest' : 'latest'} value, by event time.`,
    takes: [...NUMBERS, 'text', 'boolean', 'map'],
    rollsUp: 'always',
    cells: ({ type }) => ({
      parts: [
        { type, empty: null },
        { suffix: 'at', type: 'integer', empty: null },
      ],
      add,
      merge(cells, at, otherAt) {
        const value = cells.get(otherAt);
        if (value !== null) add(cells, at, value, cells.get(otherAt + 1) as number);
      },
    }),
    sql: {
      merge(stored, added) {
        const pair = ([value, time]: readonly SqlCell[]): string => `(${time.value}, ${value.ordered})`;
        const wins = `${stored[1].value} is null or ${pair(added)} ${end === 'min' ? '<' : '>'} ${pair(stored)}`;
        return stored.map(({ value }, part) => `case when ${wins} then ${added[part].value} else ${value} end`);
      },
      rollUp([{ value, sqlType }, time]) {
        // `min` and `max` take no pairs, so numbers go in an array.
        if (['bigint', 'numeric'].includes(sqlType))
          return `(${end}(array[${time.value}, ${value}]) filter (where ${value} is not null))[2]`;
        // Anything else goes behind a time of fixed width, which is over twice as fast.
        const pair = `((${time.value} + ${TIME_PADDING})::text || ${value}::text) collate "C"`;
        return `substr(${end}(${pair}), ${String(TIME_PADDING).length + 1})::${sqlType}`;
      },
    },
  };
}

export const first = byTime('min');
export const last = byTime('max');
