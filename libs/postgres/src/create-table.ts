import { helperName } from '@windrow/aggregates';
import { tableRelation } from '@windrow/engine';
import { describeColumn, describeWindow, type TablePlan } from '@windrow/pipeline';
import { toEnglish } from '@windrow/predicates';
import { commentsSql } from './comments';
import { meanSql } from './means';
import { quoted, quotedNames, relation } from './names';
import { inByteOrder, sqlTypeOf } from './sql-types';

export function createTableSql(schema: string, table: TablePlan): string {
  const target = relation(schema, table.name);
  const definitions = definitionsOf(table);
  for (const { name } of table.columns.filter(({ kind }) => kind === 'mean')) {
    const mean = meanSql(quoted(helperName(name, 'sum')), quoted(helperName(name, 'count')));
    definitions.set(name, `numeric generated always as (${mean}) stored`);
  }
  const statements = [
    `create table ${target} (
      ${[...definitions].map(([name, definition]) => `${quoted(name)} ${definition}`).join(',\n')},
      primary key (${quotedNames(tableRelation(table).keys)})
    ) partition by range (window_start)`,
    // The key finds a span of time, and this one key's history. Visitors' tables do without: they get most of
    // the rows, and inserting those is what limits the sink.
    !table.byVisitor &&
      table.groupBy.length > 0 &&
      `create index on ${target} (${quotedNames(table.groupBy)}, window_start)`,
  ];
  return statements.filter(Boolean).join(';\n');
}

/** Each is null or has a constant default, which Postgres notes in its catalog without reading a row. */
export function addColumnsSql(schema: string, table: TablePlan, names: readonly string[]): string {
  const definitions = definitionsOf(table);
  const additions = names.map((name) => `add column ${quoted(name)} ${definitions.get(name)}`);
  return `alter table ${relation(schema, table.name)} ${additions.join(', ')}`;
}

/** By name, in the order of a new table's columns. */
function definitionsOf(table: TablePlan): Map<string, string> {
  const { keys, values, shown } = tableRelation(table);
  const definitions = new Map([...shown, ...values].map((column) => [column.name, sqlTypeOf(column)]));
  for (const key of keys) definitions.set(key.name, `${inByteOrder(sqlTypeOf(key), key)} not null`);
  const totals = table.columns.flatMap(({ name, kind }) => {
    if (kind === 'mean') return [helperName(name, 'sum'), helperName(name, 'count')];
    return ['events', 'visitors', 'sum'].includes(kind) ? [name] : [];
  });
  for (const name of totals) definitions.set(name, `${definitions.get(name)} not null default 0`);
  return definitions;
}

export function describeTableSql(schema: string, { name: table, window, where, groupBy, columns }: TablePlan): string {
  const isSession = window.kind === 'session';
  const row = [`window (${describeWindow(window)})`, ...groupBy.map(({ name }) => name)].join(', ');
  const events = where === undefined ? '' : `, over events where ${toEnglish(where)}`;
  return commentsSql('table', relation(schema, table), `A row for each ${row}${events}.`, [
    ['window_start', isSession ? "The time of the session's first event." : "The window's start, included."],
    ['window_end', isSession ? "The time of the session's last event." : "The window's end, excluded."],
    ...groupBy.map(({ name }) => [name, `The events' ${name}. Those with none are skipped.`] as const),
    ...columns.map((column) => {
      const caution =
        column.kind === 'visitors' ? ' Distinct within the row: a sum counts a visitor once for each row.' : '';
      return [column.name, `The ${describeColumn(column)}.${caution}`] as const;
    }),
  ]);
}
