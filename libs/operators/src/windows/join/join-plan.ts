// What follows from the plan of a table with a join.
import { fieldsOf } from '@windrow/predicates';
import { pastOf, type TablePlan } from '../table-plan';

/** The helper column by which the sink knows that a row holds no event any more. */
export const EVENTS_COLUMN = '_events';

export function withEventsColumn(table: TablePlan): TablePlan {
  return { ...table, columns: [...table.columns, { name: EVENTS_COLUMN, kind: 'events' }], past: pastOf(table) };
}

/** The fields and joined values that an event's row depends on. */
export function rowInputsOf({ groupBy, columns }: TablePlan): string[] {
  const read = columns.flatMap(({ field, where }) => fieldsOf(where).concat(field?.name ?? []));
  return [...new Set([...groupBy.map(({ name }) => name), ...read])];
}

/** The event's own among them. They are kept, since it may have to be counted again. */
export function keptFieldsOf(table: TablePlan): string[] {
  return rowInputsOf(table)
    .filter((field) => !table.joins?.some(({ name }) => name === field))
    .sort();
}

/** The order of those fields in kept events, with null for one that is no longer read. */
export function storedFieldsOf(table: TablePlan): readonly (string | null)[] {
  return table.past?.storedFields ?? keptFieldsOf(table);
}
