import { NUMBERS } from '../additive';
import type { Aggregate, AggregateKind } from '../aggregate';

function extreme(name: 'min' | 'max', adjective: 'least' | 'greatest'): AggregateKind {
  const add: Aggregate['add'] = (cells, at, value) => {
    const held = cells.get(at);
    if (held === null || (name === 'min' ? value < held : value > held)) cells.set(at, value);
  };
  return {
    description: `A field's ${adjective} value.`,
    takes: [...NUMBERS, 'text'],
    rollsUp: 'always',
    cells: ({ type }) => ({
      parts: [{ type, empty: null }],
      add,
      merge(cells, at, otherAt) {
        const value = cells.get(otherAt);
        if (value !== null) add(cells, at, value, 0);
      },
    }),
    sql: {
      merge: ([stored], [added]) => [`${adjective}(${stored.ordered}, ${added.value})`],
      rollUp: ([{ ordered }]) => `${name}(${ordered})`,
    },
  };
}

export const min = extreme('min', 'least');
export const max = extreme('max', 'greatest');
