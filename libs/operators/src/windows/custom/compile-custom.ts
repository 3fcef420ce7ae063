import type { AggregateFunctions } from '@windrow/code';
import { expecting, oneOf, type Place, PREDICATE, type Scope, Section } from '@windrow/plan';
import { isMapping } from '@windrow/predicates';
import * as z from 'zod';
import type { ColumnPlan, TablePlan } from '../table-plan';
import { windowKindOf } from '../window-kinds';

// One event's rows must be worked out in full before any is changed, so these bound what that takes.
const MAX_CUSTOM_COLUMNS = 8;
const MAX_WINDOWS_PER_EVENT = 100;

const FUNCTION = z.custom<() => unknown>((value) => typeof value === 'function', expecting('a function'));
const A_VERSION = expecting('a whole number from 1');
const CUSTOM = z.strictObject({
  type: oneOf('text', 'integer', 'decimal', 'boolean', 'map'),
  init: FUNCTION,
  add: FUNCTION,
  merge: FUNCTION.optional(),
  result: FUNCTION,
  version: z.int(A_VERSION).min(1, A_VERSION).default(1),
  migrate: FUNCTION.optional(),
  where: PREDICATE.optional(),
});

export function isCustom(json: unknown): boolean {
  return isMapping(json) && Object.values(json).some((value) => typeof value === 'function');
}

export function compileCustom(
  table: string,
  name: string,
  json: unknown,
  scope: Scope,
  place: Place,
): ColumnPlan | undefined {
  const { type, where, version = 1, ...functions } = new Section(CUSTOM, json, place).values;
  if (version > 1 && functions.migrate === undefined) {
    place
      .at('version')
      .report('A version above 1 needs "migrate", which turns an older state into one of this version.');
  }
  scope.aggregates.set(`${table}.${name}`, { ...functions, version } as AggregateFunctions);
  const others = scope.declared
    .filter((field) => field.name !== scope.visitor)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const fields = [{ name: scope.visitor ?? '', type: 'text' as const }, ...others];
  return (
    type && {
      name,
      kind: 'custom',
      custom: { id: `${table}.${name}`, type, version, fields },
      ...scope.where(where, place),
    }
  );
}

/** Reports what a table with custom columns cannot be. */
export function checkCustomTable(
  { name, each, byVisitor, window, columns }: TablePlan,
  scope: Scope,
  place: Place,
): void {
  const customs = columns.filter(({ custom }) => custom !== undefined);
  if (customs.length === 0) return;
  const kind = windowKindOf(window);
  const { rowsPerEvent, description } = kind.windowing(window);
  if (!byVisitor)
    place
      .at('groupBy')
      .report(`A custom aggregate needs a row with one owner. Add ${scope.visitor ?? 'the visitor'} to groupBy.`);
  if (each)
    place.at('each').report('A table with "each" takes no custom aggregate. Take the array apart with flatMap.');
  if (customs.length > MAX_CUSTOM_COLUMNS)
    place.at('columns').report(`A table may have up to ${MAX_CUSTOM_COLUMNS} custom aggregates.`);
  if (!kind.mergesRows && rowsPerEvent > MAX_WINDOWS_PER_EVENT) {
    place
      .at('window')
      .report(
        `With a custom aggregate, an event may be in up to ${MAX_WINDOWS_PER_EVENT} windows. Make "every" longer.`,
      );
  }
  for (const column of kind.mergesRows ? customs : []) {
    if (scope.aggregates.get(`${name}.${column.name}`)?.merge !== undefined) continue;
    place.at('columns', column.name).report(`With windows of ${description}, a custom aggregate needs "merge".`);
  }
}
