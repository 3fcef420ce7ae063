// The chaos run's workers load this file as a user's module, so it imports nothing but types.
import type { CustomAggregate, Pipeline, PipelineDefinition } from '@windrow/pipeline';

export const COPIES_TOPIC = 'copies';

/** A count whose state has to pass through JSON. */
const COUNT: CustomAggregate<{ seen: number }, unknown> = {
  type: 'integer',
  init: () => ({ seen: 0 }),
  add: ({ seen }) => ({ seen: seen + 1 }),
  merge: (one, other) => ({ seen: one.seen + other.seen }),
  result: ({ seen }) => seen,
};

/** The same job by way of every kind of step, with custom aggregates for its counts by visitor. It also copies its input. */
export function inCode(
  pipeline: (name: string, options: object) => Pipeline,
  definition: PipelineDefinition,
): Pipeline {
  const { name, input, fields, tables = {}, ...options } = definition;
  const { topics, visitor = '', ...keyOptions } = input;
  const built = pipeline(name, options);
  const records = built.stream(topics);
  records.to(COPIES_TOPIC, { key: (event) => String(event?.[visitor]) });
  const wrapped = records.map((event) => ({ events: [event], isClick: event?.event === 'click' }));
  const keyed = wrapped
    .filter(({ isClick }) => isClick)
    .merge(wrapped.filter(({ isClick }) => !isClick))
    .flatMap(({ events }) => events)
    .keyBy(visitor, { ...keyOptions, fields } as object);

  for (const [table, { groupBy, window, where, columns, ...rest }] of Object.entries(tables)) {
    const customs = Object.entries(columns as Record<string, { count?: string; where?: object }>)
      .filter(([, { count }]) => count === 'events' && groupBy.includes(visitor))
      .map(([column, { where }]) => [column, { ...COUNT, where }]);
    (where ? keyed.where(where as never) : keyed)
      .groupBy(...groupBy)
      .windowedBy(window)
      .aggregate({ ...columns, ...Object.fromEntries(customs) })
      .toTable(table, rest);
  }
  return built;
}
