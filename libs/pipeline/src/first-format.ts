// Workers of 0.1.0 ignore the keys of a plan that they do not know, and would count wrongly without a word.
import { type FieldSpec, isPlain, isSimplyDerived } from '@windrow/fields';
import type { TablePlan } from '@windrow/operators';
import type { Plan } from '@windrow/plan';

const PLAN_KEYS =
  'name input flushEveryMs retainRejectsMs partitions fields shuffledFields predicates tables campaigns leftovers';
const INPUT_KEYS = 'topics visitor time id where maxFutureMs idleAfterMs';
const FIELD_KEYS = 'name type from derive pageFrom bucket default';
const TABLE_KEYS = 'name groupBy byVisitor window write where columns retainMs past';
const WINDOW_KEYS = 'kind sizeMs everyMs gapMs graceMs timeZone';
const COLUMN_KINDS = 'events visitors sum mean min max first last';

/** The parts of a plan that a pipeline cannot have while it is at format 1, by their paths in the file. */
export function partsBeyondFirstFormat(plan: Plan): string[] {
  const unknownKeys = (part: object, known: string): string[] =>
    Object.entries(part).flatMap(([key, value]) => (value === undefined || known.split(' ').includes(key) ? [] : key));
  const isNewField = (field: FieldSpec): boolean =>
    unknownKeys(field, FIELD_KEYS).length > 0 || !(isPlain(field) || isSimplyDerived(field));
  const isNewTable = (table: TablePlan): boolean =>
    [...unknownKeys(table, TABLE_KEYS), ...unknownKeys(table.window, WINDOW_KEYS)].length > 0 ||
    table.columns.some(({ kind }) => !COLUMN_KINDS.split(' ').includes(kind));
  return [
    ...unknownKeys(plan, PLAN_KEYS),
    ...unknownKeys(plan.input, INPUT_KEYS).map((key) => `input.${key}`),
    ...plan.fields.filter(isNewField).map(({ name }) => `fields.${name}`),
    ...(plan.campaigns?.retainRowsMs === undefined ? [] : ['campaigns.retainRows']),
    ...plan.tables.filter(isNewTable).map(({ name }) => `tables.${name}`),
  ];
}

/** Takes out what the compiler adds to a plan unasked, and only a later format has. */
export function inFirstFormat(plan: Plan): Plan {
  return plan.campaigns ? { ...plan, campaigns: { ...plan.campaigns, unmatchedFromMs: undefined } } : plan;
}

/** Puts that back. Undefined if the plan gains nothing by a later format. */
export function afterFirstFormat(plan: Plan): Plan | undefined {
  if (plan.campaigns === undefined || plan.campaigns.unmatchedFromMs !== undefined) return undefined;
  return { ...plan, campaigns: { ...plan.campaigns, unmatchedFromMs: 0 } };
}
