import { AGGREGATES } from '@windrow/aggregates';
import { BATCH_CAPACITY } from '@windrow/events';
import { listFieldName, MAX_ELEMENTS } from '@windrow/fields';
import type { Operator, Rejections, Selector } from '@windrow/plan';
import type { TablePlan } from '../table-plan';
import { ElementBatch } from './element-batch';

type Each = NonNullable<TablePlan['each']>;

/**
 * Has a table's operator count the elements of an array in place of events. Outwardly it still deals in events: one is
 * selected if any of its elements is, and is rejected once however many of them are.
 */
export function overElements(inner: Operator, table: TablePlan, each: Each, visitorField: string): Operator {
  const { array, elements } = each;
  const isElement = (field: string): boolean => elements.some(({ name }) => name === field);
  const outerFields = [...new Set([visitorField, ...inner.fields])].filter((field) => !isElement(field));
  const repeated = table.columns.filter(
    ({ kind, field }) => field && !isElement(field.name) && AGGREGATES[kind].rollsUp !== 'always',
  );

  return {
    ...inner,
    fields: [listFieldName(array), ...outerFields],
    // Few events are near the limit, so records are sized for a sixteenth of it.
    timing: { ...inner.timing, rowsPerEvent: inner.timing.rowsPerEvent * Math.ceil(MAX_ELEMENTS / 16) },
    copiesPerEvent: inner.copiesPerEvent * MAX_ELEMENTS,
    warnings: repeated.map(
      ({ name, field }) =>
        `tables.${table.name}.columns.${name}: ${field?.name} belongs to the event, and so counts once for each element of ${array}. ` +
        `Use a field with from: "${array}[].KEY", or a table without "each".`,
    ),
    whySkipped: (isEmpty) =>
      isEmpty(listFieldName(array)) ? `no event has elements in ${array}` : inner.whySkipped(isEmpty),
    describe: (schema) =>
      inner.describe(schema).map((line, index) => (index === 0 ? `${line}, for each of ${array}` : line)),

    selector(batch, maxBatchBytes) {
      const expanded = new ElementBatch(batch, each, outerFields);
      const selector = inner.selector(expanded.batch, maxBatchBytes);
      const selectedOf = (row: number): number[] => {
        expanded.batch.clear();
        expanded.append(row);
        return selectedRows(expanded, selector);
      };
      const isOverlong = (row: number): boolean => expanded.countOf(row) > MAX_ELEMENTS;
      return {
        // An overlong list is packed as its count alone, so no length shows that an event is harmless.
        harmlessBytes: 0,
        selects: (row) => isOverlong(row) || selectedOf(row).length > 0,
        oversize(row) {
          if (isOverlong(row)) return `${array} has more than the limit of ${MAX_ELEMENTS} elements.`;
          return selectedOf(row)
            .map((element) => selector.oversize(element))
            .find(Boolean);
        },
        spreadBytes: (row) => selectedOf(row).reduce((bytes, element) => bytes + selector.spreadBytes(element), 0),
      };
    },

    bind(batch, state) {
      const expanded = new ElementBatch(batch, each, outerFields);
      const [selector, bound] = [inner.selector(expanded.batch, Infinity), inner.bind(expanded.batch, state)];
      return {
        states: bound.states,
        suppressible: bound.suppressible,
        completeUntilMs: (firedThroughMs) => bound.completeUntilMs(firedThroughMs),
        add(rows, rejections) {
          const ofParents = onceForEachParent(rejections, expanded.parents);
          for (let next = 0; next < rows.length;) {
            expanded.batch.clear();
            while (next < rows.length && expanded.batch.count + expanded.countOf(rows[next]) <= BATCH_CAPACITY)
              expanded.append(rows[next++]);
            bound.add(Int32Array.from(selectedRows(expanded, selector)), ofParents);
          }
        },
      };
    },
  };
}

function selectedRows({ batch }: ElementBatch, selector: Selector): number[] {
  const rows = [];
  for (let row = 0; row < batch.count; row++) if (selector.selects(row)) rows.push(row);
  return rows;
}

function onceForEachParent(rejections: Rejections, parents: Int32Array): Rejections {
  const rejected = new Set<number>();
  const isFirst = (row: number): boolean => rejected.size < rejected.add(parents[row]).size;
  return {
    note: (row, detail) => rejections.note(parents[row], detail),
    late: (row, lateByMs) => void (isFirst(row) && rejections.late(parents[row], lateByMs)),
    overLimit: (row, detail) => void (isFirst(row) && rejections.overLimit(parents[row], detail)),
  };
}
