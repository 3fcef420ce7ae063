import { RowShape } from '@windrow/aggregates';
import { formatDuration, type Operator, whereClause, type WindowedRelation } from '@windrow/plan';
import { fieldsOf, quote, toEnglish } from '@windrow/predicates';
import { cellColumnsOf } from '../../shaped-columns';
import { withValuesFor } from '../table-operator';
import type { JoinPlan, TablePlan } from '../table-plan';
import { JoinEvents } from './join-events';
import { EVENTS_COLUMN, keptFieldsOf, rowInputsOf, withEventsColumn } from './join-plan';
import { JoinTable } from './join-table';

/** Has a table's operator give each event values from its visitor's other events. It selects the touches too. */
export function withJoins(
  inner: Operator,
  table: TablePlan,
  joins: readonly JoinPlan[],
  visitorField: string,
): Operator {
  const { name, window, where, groupBy, columns } = table;
  const isJoined = (field: string): boolean => joins.some((join) => join.name === field);
  const keyed = joins.filter((join) => groupBy.some((field) => field.name === join.name));
  const plain = inner.relations[0] as WindowedRelation;
  const windowing = {
    ...plain.windowed.windowing,
    reachMs: Math.max(...joins.map(({ withinMs }) => withinMs)),
    lateAtMs: (timeMs: number) => timeMs + window.graceMs + 1,
  };
  const increments = new RowShape(withEventsColumn(table));
  const relation: WindowedRelation = {
    ...plain,
    values: cellColumnsOf(increments),
    empty: increments.emptyJson(),
    increments,
    eventsColumn: EVENTS_COLUMN,
    windowed: { ...plain.windowed, windowing },
    columnComments: {
      ...plain.columnComments,
      ...Object.fromEntries(keyed.map((join) => [join.name, `The ${describeJoin(join)}.`])),
    },
  };
  const fields = [
    ...keptFieldsOf(table),
    ...fieldsOf(where),
    ...joins.flatMap((join) => [join.field.name, ...fieldsOf(join.where)]),
  ];

  return {
    name,
    fields,
    relations: [relation],
    timing: windowing,
    copiesPerEvent: fields.length + 1,
    predicates: {
      [`tables.${name}.where`]: where,
      ...Object.fromEntries(joins.map((join) => [`tables.${name}.join.${join.name}.where`, join.where])),
      // What `check` knows of a field's values says nothing of a joined one's.
      ...Object.fromEntries(
        columns
          .filter((column) => !fieldsOf(column.where).some(isJoined))
          .map((column) => [`tables.${name}.columns.${column.name}.where`, column.where]),
      ),
    },
    warnings: joins.flatMap((join) => {
      const doubt = doubtAbout(join, table);
      return doubt === undefined ? [] : `tables.${name}.join.${join.name}: ${doubt}`;
    }),
    whySkipped: (isEmpty) => inner.whySkipped((field) => !isJoined(field) && isEmpty(field)),
    roles: [
      `one to count${withValuesFor(groupBy.map((field) => field.name).filter((field) => !isJoined(field)))}${whereClause(where)}`,
      ...joins.map((join) => `a touch for ${join.name}${withValuesFor([join.field.name])}${whereClause(join.where)}`),
    ],
    describe: (schema) =>
      inner.describe(schema).toSpliced(1, 0, ...joins.map((join) => `  ${join.name} is the ${describeJoin(join)}`)),
    selector: (batch) => new JoinEvents(table, joins, visitorField, batch),
    bind: (batch, state) =>
      new JoinTable(table, joins, new JoinEvents(table, joins, visitorField, batch), batch, state),
  };
}

function doubtAbout({ name, default: fallback }: JoinPlan, table: TablePlan): string | undefined {
  if (!rowInputsOf(table).includes(name)) return `neither groupBy nor a column uses ${name}, so it changes no row.`;
  if (fallback !== undefined || !table.groupBy.some((field) => field.name === name)) return undefined;
  return `an event with no touch has no ${name}, and so is in no row. To count it too, give the join a "default".`;
}

export function describeJoin({ pick, field, where, withinMs, default: fallback }: JoinPlan): string {
  const touches = `the visitor's events of the last ${formatDuration(withinMs)}${where ? ` where ${toEnglish(where)}` : ''}`;
  return `${pick} ${field.name} of ${touches}${fallback === undefined ? '' : `, or else ${quote(fallback)}`}`;
}
