import { operatorsOf } from '@windrow/operators';
import type { Plan, View } from '@windrow/plan';

/** What Postgres would hold for a plan: each table as a view of itself, and the views on the tables. */
export function previewTables(plan: Plan): View[] {
  return operatorsOf(plan).flatMap(({ relations, views = [] }) => [
    ...relations.map((relation): View => ({ ...relation, rows: (stored) => stored(relation.name) })),
    ...views,
  ]);
}
