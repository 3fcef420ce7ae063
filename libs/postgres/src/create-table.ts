import type { TablePlan } from '@windrow/pipeline';
import { quoted, relation } from './names';
import { cellColumns, inByteOrder, keyColumns } from './table-columns';

export function createTableSql(schema: string, table: TablePlan): string {
  const keys = keyColumns(table);
  const cells = cellColumns(table);
  const definitions = new Map<string, string>();
  for (const key of keys) definitions.set(key.name, `${inByteOrder(key.sqlType, key)} not null`);
  for (const cell of cells)
    definitions.set(cell.name, cell.empty === 0 ? `${cell.sqlType} not null default 0` : cell.sqlType);
  for (const { name } of table.columns.filter(({ kind }) => kind === 'mean')) {
    // The inner rounding only widens the dividend, so that the quotient has digits to spare for the outer one.
    const quotient = `round(${quoted(`_${name}_sum`)}, 30) / nullif(${quoted(`_${name}_count`)}, 0)`;
    definitions.set(name, `numeric generated always as (trim_scale(round(${quotient}, 6))) stored`);
  }

  // The public columns come first, in the file's order.
  const names = new Set([
    'window_start',
    'window_end',
    ...[...table.groupBy, ...table.columns, ...cells].map((it) => it.name),
  ]);
  return `
    create table ${relation(schema, table.name)} (
      ${[...names].map((name) => `${quoted(name)} ${definitions.get(name)}`).join(',\n')},
      primary key (${keys.map(({ name }) => quoted(name)).join(', ')})
    )`;
}
