import { helperName, type HelperSuffix, type JsonRow } from '@windrow/aggregates';
import { tableRelation } from '@windrow/engine';
import type { ColumnPlan, TablePlan, TypedName } from '@windrow/pipeline';
import { toJsonRows } from './json-rows';
import { meanSql } from './means';
import { quoted, quotedNames } from './names';
import type { Query } from './postgres';
import { parameters, type Selection, selectionSql } from './selection';
import { inByteOrder, sqlTypeOf } from './sql-types';
import type { TimeSteps } from './time-steps';

export interface SeriesQuery {
  readonly steps: TimeSteps;
  readonly by: readonly TypedName[];
  readonly columns: readonly ColumnPlan[];
  readonly limit: number;
}

export interface MergedRows {
  /** The step in which the windows begin, as a position in `steps.starts`. */
  readonly step: number;
  readonly lastEndMs: number;
  /** The `by` fields and the columns. */
  readonly row: JsonRow;
}

/** Merges a table's rows for each step and group that has any, in order of group. Whether they should be is not asked. */
export async function selectSeries(
  query: Query,
  selection: Selection,
  table: TablePlan,
  { steps, by, columns, limit }: SeriesQuery,
): Promise<MergedRows[]> {
  const { values, bind } = parameters();
  const names = new Set([...by, ...columns].map(({ name }) => name));
  // No field or column can have a space in its name.
  const outputs = [
    `${steps.indexSql('window_start', bind)} as "step index"`,
    '(extract(epoch from max(window_end)) * 1000)::float8 as "last end"',
    ...by.map(({ name }) => quoted(name)),
    ...columns.map((column) => `${mergedSql(column)} as ${quoted(column.name)}`),
  ];
  const grouping = quotedNames([...by, { name: 'step index' }]);
  const rows = await query<Record<string, unknown>>(
    `select ${outputs.join(', ')} ${selectionSql(selection, bind)}
     group by ${grouping} order by ${grouping} limit ${bind(limit)}`,
    values,
  );
  const shown = tableRelation(table).shown.filter(({ name }) => names.has(name));
  return toJsonRows(rows, shown).map(({ 'step index': step, 'last end': lastEndMs, ...row }) => {
    return { step: step as number, lastEndMs: lastEndMs as number, row };
  });
}

/** Each aggregate's `merge`, over any number of rows. */
function mergedSql({ name, kind, field }: ColumnPlan): string {
  const type = field?.type ?? 'integer';
  const value = quoted(name);
  const helper = (suffix: HelperSuffix): string => quoted(helperName(name, suffix));
  switch (kind) {
    case 'events':
    case 'visitors':
    case 'sum':
      return `trim_scale(sum(${value}))`;
    case 'mean':
      return meanSql(`sum(${helper('sum')})`, `sum(${helper('count')})`);
    case 'min':
    case 'max':
      return `${kind}(${inByteOrder(value, { name, type })})`;
    case 'first':
    case 'last': {
      // The least or greatest pair of time and value. An array is the only pair that `min` and `max` take.
      const isNumber = type === 'integer' || type === 'decimal';
      const pair = isNumber
        ? `array[${helper('at')}, ${value}]::numeric[]`
        : `array[lpad(${helper('at')}::text, 16, '0'), ${value}::text] collate "C"`;
      const chosen = `(${kind === 'first' ? 'min' : 'max'}(${pair}) filter (where ${value} is not null))[2]`;
      return `${chosen}::${sqlTypeOf({ name, type })}`;
    }
  }
}
