import { NUMBERS } from '../additive';
import type { AggregateKind } from '../aggregate';
import { BITMAP, valuesBehind } from '../sketches/bitmap';
import { sketchCells } from '../sketches/sketch-cells';

function countSql([bitmap]: readonly string[], schema: string): string {
  return `${schema}.distinct_count(${bitmap})`;
}

export const distinct: AggregateKind = {
  description: "The number of a field's distinct values, estimated to about 1.5%. It rolls up over rows.",
  takes: [...NUMBERS, 'text', 'boolean', 'map'],
  rollsUp: 'always',
  cells: sketchCells(BITMAP, 'bits'),
  derived: {
    isCount: true,
    value: (cells, at) => valuesBehind(cells.sketchAt(at, BITMAP)?.ones ?? 0),
    sql: countSql,
  },
  sketch: { format: BITMAP, rollUpExample: (column) => `distinct_count(bit_or(${column}))` },
  sql: {
    merge: ([{ value: stored }], [{ value: added }]) => [`coalesce(${stored} | ${added}, ${stored}, ${added})`],
    rollUp: ([{ value }], schema) => countSql([`bit_or(${value})`], schema),
  },
};
