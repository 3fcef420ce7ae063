import {
  checkIdentifier,
  exactlyOneOf,
  MAX_IDENTIFIER_BYTES,
  Place,
  POSITIVE_DURATION_MS,
  PREDICATE,
  type Scope,
  Section,
  TEXT,
} from '@windrow/plan';
import { fieldsOf, KEYWORDS, type Predicate } from '@windrow/predicates';
import * as z from 'zod';
import type { JoinPlan, TablePlan } from '../table-plan';
import { EVENTS_COLUMN } from './join-plan';

const PICKS = ['last', 'first'] as const;
const REVERSIBLE_KINDS = ['events', 'visitors', 'sum', 'mean'];

export const JOIN = z
  .strictObject({
    last: TEXT.optional().describe("The field to take from the visitor's latest touch."),
    first: TEXT.optional().describe("The field to take from the visitor's earliest touch."),
    where: PREDICATE.optional().describe('Which events are touches. By default, all that have a value.'),
    within: POSITIVE_DURATION_MS.describe('How long before the event a touch may be.'),
    default: z.unknown().optional().describe('The value of an event with no touch.'),
  })
  .meta(exactlyOneOf(PICKS));

/** Also gives the scope of the table's `groupBy` and columns, in which the joined values are fields. */
export function compileJoins(
  definitions: Readonly<Record<string, unknown>>,
  outer: Scope,
  place: Place,
): { joins: JoinPlan[]; scope: Scope } {
  if (outer.visitor === undefined)
    place.reportKey("A join looks at a visitor's events. Name their field under input.visitor.");
  const joins = Object.entries(definitions).flatMap(
    ([name, json]) => compileJoin(name, json ?? null, outer, place.at(name)) ?? [],
  );
  const faulty = Object.keys(definitions).filter((name) => !joins.some((join) => join.name === name));
  const fields = joins.map(({ name, field }) => ({ name, type: field.type }));
  // In order of their names, since stored touches are told apart by their join's place.
  return { joins: joins.sort((a, b) => (a.name < b.name ? -1 : 1)), scope: outer.withFields(fields, faulty) };
}

function compileJoin(name: string, json: unknown, scope: Scope, place: Place): JoinPlan | undefined {
  place.checkKey(checkIdentifier('joined value', name, MAX_IDENTIFIER_BYTES));
  if (KEYWORDS.includes(name)) place.reportKey(`"${name}" is a word of predicates. Choose another name.`);
  const section = new Section(JOIN, json, place);
  const pick = section.choice(PICKS);
  const { within: withinMs, default: written } = section.values;
  const where = scope.where(section.values.where, place);
  const fieldName = pick && section.values[pick];
  const field = pick && fieldName !== undefined ? scope.field(fieldName, place.at(pick)) : undefined;
  if (pick === undefined || field === undefined || withinMs === undefined) return undefined;
  if (field.type === 'map') {
    return place
      .at(pick)
      .report(`The map ${field.name} cannot be joined. Declare a field for one of its keys, with "from".`);
  }
  // Under another name, `forget` would not find the id in the rows.
  if (field.name === scope.visitor) {
    return place.at(pick).report(`Every touch has the event's own ${field.name}. Use that field as it is.`);
  }
  if (name === scope.visitor) return place.reportKey(`${name} is the visitor. Give the joined value another name.`);
  // It may stand in for a field of its name, as in `source: { first: source }`, but named predicates know that by its type.
  const hidden = scope.declared.find((declared) => declared.name === name);
  if (hidden !== undefined && hidden.type !== field.type) {
    return place.reportKey(`${name} is already a field of type ${hidden.type}. Give the joined value another name.`);
  }
  const fallback = scope.literal({ name, type: field.type }, written, place.at('default'));
  return { name, pick, field, ...where, withinMs, ...(fallback !== null && { default: fallback }) };
}

/** A table's `where` picks the events that get joined values, so it cannot test one. `joined` is the scope that has them. */
export function compileWhereBeforeJoins(
  json: unknown,
  outer: Scope,
  joined: Scope,
  place: Place,
): { where?: Predicate } {
  const unheard = new Place();
  const isJoined = (name: string): boolean => !outer.field(name, unheard) && joined.field(name, unheard) !== undefined;
  const value = fieldsOf(joined.predicate(json, unheard)).find(isJoined);
  if (value === undefined) return outer.where(json, place);
  place
    .at('where')
    .report(
      `A table's "where" sees only the event's own fields, and ${value} is joined. Test it in a column's "where".`,
    );
  return {};
}

/** A touch that arrives after its event takes back what was counted, which rules out much that other tables may have. */
export function checkJoinTable({ each, having, write, groupBy, columns }: TablePlan, place: Place): void {
  const because = 'A touch may arrive after its event and take back what was counted, so a table with a join';
  if (each) place.at('each').reportKey('A table cannot have both "each" and "join".');
  if (having) place.at('having').reportKey(`${because} takes no "having".`);
  if (write === 'final') place.at('write').report(`${because} writes its rows as updates.`);
  for (const { name } of columns.filter(({ kind }) => !REVERSIBLE_KINDS.includes(kind))) {
    place.at('columns', name).report(`${because} has only counts, sums and means.`);
  }
  if (groupBy.some(({ name }) => name === EVENTS_COLUMN)) {
    place.at('groupBy').report(`A table with a join keeps the name "${EVENTS_COLUMN}" for itself. Rename the field.`);
  }
}
