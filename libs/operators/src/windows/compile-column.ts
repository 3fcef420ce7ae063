import { AGGREGATES } from '@windrow/aggregates';
import { type Place, type Scope, Section } from '@windrow/plan';
import { COLUMN, COLUMN_CHOICES } from './column-syntax';
import type { ColumnPlan } from './table-plan';

export function compileColumn(name: string, json: unknown, scope: Scope, place: Place): ColumnPlan | undefined {
  const section = new Section(COLUMN, json, place);
  const kind = section.choice(COLUMN_CHOICES);
  const where = scope.where(section.values.where, place);
  if (kind === undefined) return undefined;
  const takesAt = kind !== 'count' && AGGREGATES[kind].at !== undefined;
  if (takesAt && !section.has('at')) place.reportKey(`${place} needs the key "at", such as 0.95 for the 95th ${kind}.`);
  if (!takesAt && section.values.at !== undefined) place.at('at').reportKey('Only "percentile" takes "at".');
  if (kind === 'count') return section.values.count && { name, kind: section.values.count, ...where };

  const fieldName = section.values[kind];
  const field = fieldName === undefined ? undefined : scope.field(fieldName, place.at(kind));
  if (field === undefined) return undefined;
  const types = AGGREGATES[kind].takes;
  if (!types.includes(field.type)) {
    place.at(kind).report(`"${kind}" takes ${types.join(' or ')}, but ${field.name} is ${field.type}.`);
  }
  // The plan is stored as JSON, which has no minus zero.
  return { name, kind, field, ...(takesAt && { at: Math.abs(section.values.at ?? 0) }), ...where };
}
