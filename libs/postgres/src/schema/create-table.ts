import type { Output, Relation } from '@windrow/plan';
import { escapeLiteral } from 'pg';
import { quoted, quotedNames, relation } from '../names';
import { inByteOrder, sqlTypeOf } from '../sql-types';
import { derivedColumnsOf } from './derived-columns';

export function createTableSql(schema: string, table: Relation): string {
  const target = relation(schema, table.name);
  const definitions = definitionsOf(table);
  for (const { name, sql } of derivedColumnsOf(table))
    definitions.set(name, `numeric generated always as (${sql('')}) stored`);
  const { groupBy = [] } = table.windowed ?? {};
  const statements = [
    `create table ${target} (
      ${[...definitions].map(([name, definition]) => `${quoted(name)} ${definition}`).join(',\n')},
      primary key (${quotedNames(table.keys)})
    ) ${table.windowed ? 'partition by range (window_start)' : ''}`,
    // The primary key serves time ranges, and this index serves one key's history. Tables grouped by visitor have none:
    // they get most of the rows, and inserting those is what limits the sink.
    table.increments && groupBy.length > 0 && `create index on ${target} (${quotedNames(groupBy)}, window_start)`,
  ];
  return statements.filter(Boolean).join(';\n');
}

/** Each is null or has a constant default, which Postgres notes in its catalog without reading a row. */
export function addColumnsSql(schema: string, table: Relation, names: readonly string[]): string {
  const definitions = definitionsOf(table);
  const additions = names.map((name) => `add column ${quoted(name)} ${definitions.get(name)}`);
  return `alter table ${relation(schema, table.name)} ${additions.join(', ')}`;
}

/** `comment on` takes no parameters, so the text is escaped here. */
export function commentsSql(kind: 'table' | 'view', schema: string, { name, comment, columnComments }: Output): string {
  const target = relation(schema, name);
  const onColumns = Object.entries(columnComments).map(
    ([column, text]) => `comment on column ${target}.${quoted(column)} is ${escapeLiteral(text)}`,
  );
  return [`comment on ${kind} ${target} is ${escapeLiteral(comment)}`, ...onColumns].join(';\n');
}

/** By name, in the order of a new table's columns. */
function definitionsOf({ keys, values, shown }: Relation): Map<string, string> {
  const definitions = new Map(
    [...shown, ...values].map((it) => [it.name, `${sqlTypeOf(it)}${it.isTotal ? ' not null default 0' : ''}`]),
  );
  for (const key of keys) definitions.set(key.name, `${inByteOrder(sqlTypeOf(key), key)} not null`);
  return definitions;
}
