import { NUMBERS } from '../additive';
import type { AggregateKind } from '../aggregate';
import { HISTOGRAM } from '../sketches/histogram';
import { sketchCells } from '../sketches/sketch-cells';

function percentileAt(fraction: number): AggregateKind {
  const valueSql = (histogram: string, schema: string): string => `${schema}.percentile(${histogram}, ${fraction})`;
  return {
    description: "The median of a field's values, to within 1%.",
    takes: NUMBERS,
    rollsUp: 'if-no-event-repeats',
    cells: sketchCells(HISTOGRAM, 'hist'),
    derived: {
      value: (cells, at) => cells.sketchAt(at, HISTOGRAM)?.percentile(fraction) ?? null,
      sql: ([histogram], schema) => valueSql(histogram, schema),
    },
    sketch: { format: HISTOGRAM, rollUpExample: (column) => `percentile(histogram_sum(${column}), ${fraction})` },
    sql: {
      merge: ([stored], [added], schema) => [`${schema}._histogram_merge(${stored.value}, ${added.value})`],
      rollUp: ([{ value }], schema) => valueSql(`${schema}.histogram_sum(${value})`, schema),
    },
  };
}

export const median = percentileAt(0.5);

export const percentile: AggregateKind = {
  ...median,
  description: "A percentile of a field's values, to within 1%. `at` says which.",
  at: percentileAt,
};
