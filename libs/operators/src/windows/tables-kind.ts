import {
  branch,
  byName,
  ENDLESS_GRACE_MS,
  namedSections,
  type OperatorKind,
  type Outline,
  outlineDuration,
  outlinePredicate,
  type WindowedRelation,
} from '@windrow/plan';
import { arrayOf, compileTable } from './compile-table';
import { overElements } from './each/over-elements';
import { announceTables, columnRefusals, evolveTables } from './evolve-tables';
import { describeJoin, withJoins } from './join/join-operator';
import { isolateTable, planTableRebuild } from './rebuild-table';
import { TABLE } from './syntax';
import { describeColumn, tableOperator } from './table-operator';
import type { TablePlan } from './table-plan';
import { describeWindow } from './window-kinds';

const MAX_TABLES = 100;

/** The file's `tables`: windowed aggregations, each an operator. */
export const TABLES_KIND = {
  key: 'tables',
  syntax: namedSections('table', TABLE, [0, MAX_TABLES]).describe('The tables to keep in Postgres, by name.'),
  arraysRead: (json) => Object.values(json ?? {}).flatMap((table) => arrayOf(table) ?? []),
  compile: (json, scope, place): readonly TablePlan[] =>
    Object.entries(json ?? {}).flatMap(
      ([name, table]) => compileTable(name, table ?? null, scope, place.at(name)) ?? [],
    ),
  comparable: (tables) => tables.map((table) => ({ ...table, past: undefined })),
  outline: (tables) => ({ ...byName(tables, outlineTable), isOrdered: true }),
  evolve: (was, is, at) => evolveTables('tables', was, is, at, columnRefusals),
  announce: announceTables,
  withoutLateness: (tables) =>
    tables.map((table) => ({ ...table, write: 'final', window: { ...table.window, graceMs: ENDLESS_GRACE_MS } })),
  isolate: isolateTable,
  planRebuild(tables, { name, relations }, cut) {
    const { joins, window } = tables.find((table) => table.name === name) as TablePlan;
    return planTableRebuild(tables, relations[0] as WindowedRelation, !joins && window.kind !== 'sliding', cut);
  },
  operators: (tables, visitorField) =>
    tables.map((table) => {
      const operator = tableOperator(table, visitorField);
      if (table.joins) return withJoins(operator, table, table.joins, visitorField);
      return table.each ? overElements(operator, table, table.each, visitorField) : operator;
    }),
} satisfies OperatorKind<readonly TablePlan[]>;

function outlineTable(table: TablePlan): Outline {
  const { each, joins = [], write, columns, having } = table;
  return branch({
    each: each?.array,
    join: byName(joins, describeJoin),
    ...outlineRows(table),
    write,
    columns: { ...byName(columns, describeColumn), isOrdered: true },
    having: outlinePredicate(having),
  });
}

/** The keys that decide which rows a table has. */
export function outlineRows({ groupBy, window, retainMs, where }: TablePlan): Record<string, Outline> {
  return {
    groupBy: `[${groupBy.map(({ name }) => name).join(', ')}]`,
    window: describeWindow(window),
    'window.grace': outlineDuration(window.graceMs),
    retain: outlineDuration(retainMs),
    where: outlinePredicate(where),
  };
}
