import { helperName } from '@windrow/aggregates';
import { tableRelation } from '@windrow/engine';
import { describeColumn, describeWindow, type TablePlan } from '@windrow/pipeline';
import { toEnglish } from '@windrow/predicates';
import { commentsSql } from './comments';
import { quoted, quotedNames, relation } from './names';
import { inByteOrder, sqlTypeOf } from './sql-types';

/** Creates a table or, given the columns that it has, adds those that it lacks. */
export function addTableSql(schema: string, table: TablePlan, existing?: readonly string[]): string {
  const { keys, values, shown } = tableRelation(table);
  const definitions = new Map<string, string>();
  for (const key of keys) definitions.set(key.name, `${inByteOrder(sqlTypeOf(key), key)} not null`);
  for (const value of values) definitions.set(value.name, sqlTypeOf(value));
  for (const { name, kind } of table.columns) {
    if (['events', 'visitors', 'sum'].includes(kind))
      definitions.set(name, `${definitions.get(name)} not null default 0`);
    if (kind !== 'mean') continue;
    const [sum, count] = [helperName(name, 'sum'), helperName(name, 'count')];
    // The inner rounding only widens the dividend, so that the quotient has digits to spare for the outer one.
    const quotient = `round(${quoted(sum)}, 30) / nullif(${quoted(count)}, 0)`;
    definitions.set(name, `numeric generated always as (trim_scale(round(${quotient}, 6))) stored`);
    for (const helper of [sum, count]) definitions.set(helper, `${definitions.get(helper)} not null default 0`);
  }

  const names = new Set([...shown, ...values].map(({ name }) => name));
  const target = relation(schema, table.name);
  if (existing !== undefined) {
    // Helpers first, since a mean is generated from them.
    const additions = [...new Set([...values.map(({ name }) => name), ...names])]
      .filter((name) => !existing.includes(name))
      .map((name) => `add column ${quoted(name)} ${definitions.get(name)}`);
    return [
      ...(additions.length > 0 ? [`alter table ${target} ${additions.join(', ')}`] : []),
      describeTableSql(target, table),
    ].join(';\n');
  }
  const statements = [
    `create table ${target} (
      ${[...names].map((name) => `${quoted(name)} ${definitions.get(name)}`).join(',\n')},
      primary key (${quotedNames(keys)})
    ) partition by range (window_start)`,
    // The key finds a span of time, and this one key's history. Visitors' tables do without: they get most of
    // the rows, and inserting those is what limits the sink.
    !table.byVisitor &&
      table.groupBy.length > 0 &&
      `create index on ${target} (${quotedNames(table.groupBy)}, window_start)`,
    describeTableSql(target, table),
  ];
  return statements.filter(Boolean).join(';\n');
}

function describeTableSql(target: string, { window, where, groupBy, columns }: TablePlan): string {
  const isSession = window.kind === 'session';
  const row = [`window (${describeWindow(window)})`, ...groupBy.map(({ name }) => name)].join(', ');
  const events = where === undefined ? '' : `, over events where ${toEnglish(where)}`;
  return commentsSql('table', target, `A row for each ${row}${events}.`, [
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
