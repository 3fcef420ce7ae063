import { formatDuration, type Operator, whereClause, type WindowedRelation } from '@windrow/plan';
import { fieldsOf, type Predicate, toEnglish } from '@windrow/predicates';
import { MAX_KEY_BYTES } from '../windows/row-key';
import { tableOperator, withValuesFor } from '../windows/table-operator';
import { FunnelEvents } from './funnel-events';
import type { FunnelPlan } from './funnel-plan';
import { FunnelTable } from './funnel-table';

export function funnelOperator(funnel: FunnelPlan, visitorField: string): Operator {
  const { name, groupBy, where, columns, withinMs } = funnel;
  const { fields, relations } = tableOperator(funnel, visitorField);
  const plain = relations[0] as WindowedRelation;
  const { graceMs } = funnel.window;
  const windowing = { ...plain.windowed.windowing, lateAtMs: (timeMs: number) => timeMs + graceMs + 1 };
  const keyNames = groupBy.map((field) => field.name);
  const steps = columns.map((column) => ({ name: column.name, test: column.where as Predicate }));
  const within = `within ${formatDuration(withinMs)}`;

  const commentOn = ({ test }: (typeof steps)[number], index: number): string =>
    index === 0
      ? `Visitors with an event in the window where ${toEnglish(test)}. A sum counts a visitor once for each row.`
      : `Those of ${steps[index - 1].name} who went on to an event where ${toEnglish(test)}, ${within} of the first step.`;
  const relation: WindowedRelation = {
    ...plain,
    windowed: { ...plain.windowed, windowing, isFunnel: true },
    comment: `A funnel. ${plain.comment} A visitor counts in the row of their first step, in each column up to the furthest that they reach.`,
    columnComments: {
      ...plain.columnComments,
      ...Object.fromEntries(keyNames.map((key) => [key, `The first step's ${key}. One with none begins nothing.`])),
      ...Object.fromEntries(steps.map((step, index) => [step.name, commentOn(step, index)])),
    },
  };

  return {
    name,
    fields,
    relations: [relation],
    timing: windowing,
    copiesPerEvent: groupBy.length + 1,
    predicates: {
      [`funnels.${name}.where`]: where,
      ...Object.fromEntries(steps.map((step) => [`funnels.${name}.steps.${step.name}`, step.test])),
    },
    whySkipped(isEmpty) {
      const empty = [...keyNames, ...fieldsOf(where), ...fieldsOf(steps[0].test)].find(isEmpty);
      return `no event of a visitor is one of its steps${empty === undefined ? '' : `, and ${empty} is always null`}`;
    },
    roles: steps.map(
      (step, index) => `the step ${step.name}${index === 0 ? withValuesFor(keyNames) : ''}${whereClause(step.test)}`,
    ),
    describe: (schema) => [
      `${schema}.${name}: a funnel ${within}, ${windowing.description}` +
        `${keyNames.length > 0 ? `, by ${keyNames.join(', ')}` : ''}${whereClause(where)}`,
      ...steps.map((step, index) => `  ${index + 1}. ${step.name}${whereClause(step.test)}`),
    ],
    selector(batch) {
      const events = new FunnelEvents(funnel, visitorField, batch);
      const { key } = events;
      return {
        harmlessBytes: MAX_KEY_BYTES / groupBy.length,
        selects: (row) => events.stepsOf(row) !== 0,
        oversize: (row) => (events.begins(row) ? key.oversize(row) : undefined),
        spreadBytes: (row) => key.byteLength(row) + key.visitors.ends[row] - key.visitors.starts[row],
      };
    },
    bind: (batch, state) =>
      new FunnelTable(funnel, new FunnelEvents(funnel, visitorField, batch), relation.windowed, batch, state),
  };
}
