import type { Value } from '@windrow/events';
import type { Aggregate } from './aggregate';

type Beats = (challenger: NonNullable<Value>, holder: NonNullable<Value>) => boolean;

const lower: Beats = (challenger, holder) => challenger < holder;
const higher: Beats = (challenger, holder) => challenger > holder;

function byValue(beats: Beats): Aggregate {
  const add: Aggregate['add'] = (cells, at, value) => {
    const holder = cells.get(at);
    if (holder === null || beats(value, holder)) cells.set(at, value);
  };
  return {
    parts: [{ empty: null }],
    add,
    merge(cells, at, otherAt) {
      const value = cells.get(otherAt);
      if (value !== null) add(cells, at, value, 0);
    },
  };
}

/** Equal times are settled by value, so that the result does not depend on the order of arrival. */
function byTime(beats: Beats): Aggregate {
  const add: Aggregate['add'] = (cells, at, value, timeMs) => {
    const heldMs = cells.get(at + 1);
    if (heldMs === null || (timeMs === heldMs ? beats(value, cells.get(at) as typeof value) : beats(timeMs, heldMs))) {
      cells.set(at, value);
      cells.set(at + 1, timeMs);
    }
  };
  return {
    parts: [{ empty: null }, { suffix: 'at', type: 'integer', empty: null }],
    add,
    merge(cells, at, otherAt) {
      const value = cells.get(otherAt);
      if (value !== null) add(cells, at, value, cells.get(otherAt + 1) as number);
    },
  };
}

export const min = byValue(lower);
export const max = byValue(higher);
export const first = byTime(lower);
export const last = byTime(higher);

/** The distinct visitors of a row that belongs to one visitor: 1 once it has seen an event. */
export const presence: Aggregate = { ...max, parts: [{ type: 'integer', empty: 0 }] };
