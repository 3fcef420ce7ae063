// The parameters that name a table's columns.
import type { ShapedColumn } from '@windrow/aggregates';
import { Problem } from '@windrow/http';
import type { RelationColumn, WindowedRelation } from '@windrow/plan';
import { quote, suggest } from '@windrow/predicates';
import * as z from 'zod';

export const byParameter = z
  .string()
  .optional()
  .describe('`groupBy` fields, with commas between. If the table is grouped by the visitor, also its columns');

/** The columns that can be added up, without any that a table keeps for its own bookkeeping. */
export function measuresOf({ shown, windowed }: WindowedRelation): ShapedColumn[] {
  return windowed.shape.columns.filter(({ spec }) => shown.some(({ name }) => name === spec.name));
}

/** A row of one visitor has values, such as a landing page, that say what kind of row it is. A shared row has only sums. */
export function parseBy(list: string | undefined, { shown, visitorKey, windowed }: WindowedRelation): RelationColumn[] {
  const choices = visitorKey === undefined ? windowed.groupBy : shown.filter(({ type }) => type !== 'time');
  return [...new Set(list?.split(',').map((name) => name.trim()))].map((name) => {
    const choice = choices.find((candidate) => candidate.name === name);
    if (choice !== undefined) return choice;
    const advice = windowed.shape.columns.some(({ spec }) => spec.name === name)
      ? 'Only a table that is grouped by the visitor can be split by a column.'
      : suggest(name, namesOf(choices));
    throw new Problem(400, `by: the table is not grouped by ${quote(name)}. ${advice}`);
  });
}

export function parseOrderBy(name: string, choices: readonly RelationColumn[]): RelationColumn {
  const choice = choices.find((candidate) => candidate.name === name);
  if (choice === undefined) {
    throw new Problem(400, `orderBy: the answer has no column ${quote(name)}. ${suggest(name, namesOf(choices))}`);
  }
  if (choice.type === 'map') throw new Problem(400, `orderBy: ${name} is a map, and maps have no order.`);
  return choice;
}

function namesOf(columns: readonly RelationColumn[]): string[] {
  return columns.map(({ name }) => name);
}
