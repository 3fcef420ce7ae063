import type { JsonRow, ShapedColumn } from '@windrow/aggregates';
import type { Relation, TypedName } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames } from '../names';
import { sqlCellsOf } from '../sql-types';
import { toJsonRows } from './json-rows';
import { parameters, type Selection, selectionSql } from './selection';
import type { TimeSteps } from './time-steps';

export interface SeriesQuery {
  readonly steps: TimeSteps;
  readonly by: readonly TypedName[];
  readonly columns: readonly ShapedColumn[];
  readonly limit: number;
}

export interface RolledUpRows {
  /** The step in which the windows begin, as a position in `steps.starts`. */
  readonly step: number;
  readonly lastEndMs: number;
  /** The `by` fields and the columns. */
  readonly row: JsonRow;
}

/** Merges a table's rows by step and group, in order of group. The caller checks that merging them is valid. */
export async function selectSeries(
  query: Query,
  selection: Selection,
  table: Relation,
  { steps, by, columns, limit }: SeriesQuery,
): Promise<RolledUpRows[]> {
  const { values, bind } = parameters();
  const names = new Set([...by, ...columns.map(({ spec }) => spec)].map(({ name }) => name));
  // No field or column can have a space in its name.
  const outputs = [
    `${steps.indexSql('window_start', bind)} as "step index"`,
    '(extract(epoch from max(window_end)) * 1000)::float8 as "last end"',
    ...by.map(({ name }) => quoted(name)),
    ...columns.map(({ spec, kind, cells }) => `${kind.sql.rollUp(sqlCellsOf(cells))} as ${quoted(spec.name)}`),
  ];
  const grouping = quotedNames([...by, { name: 'step index' }]);
  const rows = await query<Record<string, unknown>>(
    `select ${outputs.join(', ')} ${selectionSql(selection, bind)}
     group by ${grouping} order by ${grouping} limit ${bind(limit)}`,
    values,
  );
  const shown = table.shown.filter(({ name }) => names.has(name));
  return toJsonRows(rows, shown).map(({ 'step index': step, 'last end': lastEndMs, ...row }) => {
    return { step: step as number, lastEndMs: lastEndMs as number, row };
  });
}
