import {
  allInputsOf,
  describeSource,
  type FieldSpec,
  formatExpression,
  isReference,
  listFieldName,
  sourcesOf,
} from '@windrow/fields';
import { KINDS, operatorsOf } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { toEnglish } from '@windrow/predicates';
import { type EventCounts, type Progress, type TableCounts, validEvents } from '@windrow/topics';

/** Something that gives no value or no row, though events have come. */
export interface Silence {
  /** Null if it is no one table's, or no one field's. */
  readonly table: string | null;
  readonly field: string | null;
  readonly message: string;
}

type Outcomes = { readonly events: EventCounts; readonly tables: Readonly<Record<string, TableCounts>> };

/** The tables that have skipped every event or lack some kind of event, and the fields that have been null in every one. */
export function silencesOf(plan: Plan, tasks: readonly (Progress | null)[], { events, tables }: Outcomes): Silence[] {
  const operators = operatorsOf(plan);
  const emptyFor = new Map(plan.fields.map(({ name }) => [name, eventsWithout(name, tasks)]));
  const isEmpty = (name: string): boolean => (emptyFor.get(name) ?? 0) > 0;
  const isNull = (name: string): boolean =>
    isEmpty(name) && plan.fields.find((it) => it.name === name)?.default === undefined;
  const silences: Silence[] = [];

  if (events.accepted === 0 && events.filtered > 0 && plan.input.where) {
    const message = `Every event was filtered out: there is none where ${toEnglish(plan.input.where)}.`;
    silences.push({ table: null, field: null, message });
  }
  for (const { name: table, whySkipped, roles = [] } of operators) {
    const { counted, late, skipped } = tables[table];
    const skippedAtFirst = tasks.reduce((sum, task) => sum + (task?.tables[table]?.skippedAtFirst ?? 0), 0);
    const played = tasks.reduce((bits, task) => bits | (task?.tables[table]?.playedRoles ?? 0), 0);
    const unplayed = roles.filter((_, role) => !((played >> role) & 1));
    if (counted > 0 && unplayed.length > 0) {
      silences.push({ table, field: null, message: `In ${table}, no event has been ${unplayed.join('; or ')}.` });
    }
    if (counted + late > 0 || skipped === skippedAtFirst) continue;
    silences.push({ table, field: null, message: `${table} has skipped every event, because ${whySkipped(isNull)}.` });
  }
  // An operator's implied fields are optional, and it names any that it cannot do without in its own reason.
  const implied = KINDS.flatMap(({ key, impliedFields = [] }) => (plan[key] ? impliedFields : [])).map(
    ({ name }) => name,
  );
  for (const field of plan.fields.filter(({ name }) => isEmpty(name))) {
    const readers = operators.filter(({ fields }) =>
      fields.includes(field.each ? listFieldName(field.each) : field.name),
    );
    const isOptional =
      implied.includes(field.name) &&
      field.from === field.name &&
      !readers.some(({ relations }) => relations[0].windowed);
    if (isOptional || field.elements !== undefined || field.from?.length === 0) continue;
    const count = emptyFor.get(field.name) as number;
    const state = `${field.default === undefined ? 'null' : 'its default'} in ${count === 1 ? 'the one event' : `all ${count.toLocaleString('en')} events`}`;
    const used = readers.length > 0 ? ` It is used by ${readers.map(({ name }) => name).join(', ')}.` : '';
    silences.push({
      table: null,
      field: field.name,
      message: `The field ${field.name} is ${state}: ${whyEmpty(field, plan, isNull)}.${used}`,
    });
  }
  return silences;
}

/** How many events have come since the field was defined, if none had a value for it. Otherwise 0. */
function eventsWithout(field: string, tasks: readonly (Progress | null)[]): number {
  let count = 0;
  for (const task of tasks) {
    if (!task?.emptyFields || !Object.hasOwn(task.emptyFields, field)) return 0;
    count += validEvents(task.events) - task.emptyFields[field];
  }
  return count;
}

function whyEmpty(field: FieldSpec, { fields }: Plan, isNull: (name: string) => boolean): string {
  const inputs = allInputsOf(field, fields);
  const empty = inputs.filter(isReference).find((input) => isNull(input.field));
  if (empty !== undefined) return `it reads ${empty.field}, which is always null`;
  if (field.lookup !== undefined) {
    const { name, field: wanted, by } = field.lookup;
    return `the lookup ${name} has had no ${field.default === undefined ? '' : 'other '}${wanted} for any ${by}`;
  }
  if (field.case !== undefined) return 'none of its cases has held';
  if (field.compute !== undefined)
    return `${formatExpression(field.compute)} always meets a null, or a division by zero`;
  const places = sourcesOf(field).map(describeSource).join(' or ');
  if (field.extract !== undefined) return `nothing at ${places} has matched its pattern`;
  return field.derive === undefined
    ? `no event has ${field.default === undefined ? 'a' : 'another'} value at ${places}`
    : `nothing at ${places} has given a ${field.derive}`;
}
