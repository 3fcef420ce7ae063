import type { AggregateKind } from './aggregate';

const leaveAlone = (): void => undefined;

/** The cells of a column that user code computes. That may fail, so its table fills them, and not `add` or `merge`. */
export const custom: AggregateKind = {
  description: "The result of the pipeline's own functions.",
  takes: [],
  rollsUp: 'never',
  cells: ({ type }) => ({
    parts: [
      { type, empty: null },
      { suffix: 'state', type: 'text', empty: null, isPrivate: true },
      { suffix: 'ver', type: 'integer', empty: null, isPrivate: true },
    ],
    add: leaveAlone,
    merge: leaveAlone,
  }),
  sql: { merge: (_stored, added) => added.map(({ value }) => value), rollUp: () => 'null' },
};
