import type { ShapedColumn } from '@windrow/aggregates';
import type { Relation } from '@windrow/plan';
import { quoted } from '../names';
import { sqlCellsOf } from '../sql-types';

/** What an upsert into the table, as `stored`, sets in a row that exists. */
export function updateListSql(schema: string, { values, increments }: Relation): string {
  const updates = increments
    ? increments.columns.flatMap((column) => mergeSql(schema, column))
    : values.map(({ name }) => replaceSql(name));
  return updates.join(', ');
}

function mergeSql(schema: string, { spec, kind, cells }: ShapedColumn): string[] {
  // Its number comes from the sketch as that is after the merge.
  if (kind.sketch) return [replaceSql(spec.name)];
  const merged = kind.sql.merge(sqlCellsOf(cells, 'stored.'), sqlCellsOf(cells, 'excluded.'), quoted(schema));
  return cells.map(({ name }, part) => `${quoted(name)} = ${merged[part]}`);
}

function replaceSql(column: string): string {
  return `${quoted(column)} = excluded.${quoted(column)}`;
}
