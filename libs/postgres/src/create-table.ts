import { tableRelation } from '@windrow/engine';
import type { TablePlan } from '@windrow/pipeline';
import { quoted, quotedNames, relation } from './names';
import { inByteOrder, sqlTypeOf } from './sql-types';

export function createTableSql(schema: string, table: TablePlan): string {
  const { keys, values, shown } = tableRelation(table);
  const definitions = new Map<string, string>();
  for (const key of keys) definitions.set(key.name, `${inByteOrder(sqlTypeOf(key), key)} not null`);
  for (const value of values) definitions.set(value.name, sqlTypeOf(value));
  for (const { name, kind } of table.columns) {
    if (['events', 'visitors', 'sum'].includes(kind))
      definitions.set(name, `${definitions.get(name)} not null default 0`);
    if (kind !== 'mean') continue;
    // The inner rounding only widens the dividend, so that the quotient has digits to spare for the outer one.
    const quotient = `round(${quoted(`_${name}_sum`)}, 30) / nullif(${quoted(`_${name}_count`)}, 0)`;
    definitions.set(name, `numeric generated always as (trim_scale(round(${quotient}, 6))) stored`);
    for (const helper of [`_${name}_sum`, `_${name}_count`])
      definitions.set(helper, `${definitions.get(helper)} not null default 0`);
  }

  const names = new Set([...shown, ...values].map(({ name }) => name));
  return `
    create table ${relation(schema, table.name)} (
      ${[...names].map((name) => `${quoted(name)} ${definitions.get(name)}`).join(',\n')},
      primary key (${quotedNames(keys)})
    )`;
}
