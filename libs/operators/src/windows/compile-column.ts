import { AGGREGATES } from '@windrow/aggregates';
import { type Place, type Scope, Section } from '@windrow/plan';
import { COLUMN, COLUMN_CHOICES } from './column-syntax';
import type { ColumnPlan } from './table-plan';

export function compileColumn(name: string, json: unknown, scope: Scope, place: Place): ColumnPlan | undefined {
  const section = new Section(COLUMN, json, place);
  const kind = section.choice(COLUMN_CHOICES);
  const where = scope.where(section.values.where, place);
  if (kind === undefined) return undefined;
  if (kind === 'count') return section.values.count && { name, kind: section.values.count, ...where };

  const fieldName = section.values[kind];
  const field = fieldName === undefined ? undefined : scope.field(fieldName, place.at(kind));
  if (field === undefined) return undefined;
  const types = AGGREGATES[kind].takes;
  if (!types.includes(field.type)) {
    place.at(kind).report(`"${kind}" takes ${types.join(' or ')}, but ${field.name} is ${field.type}.`);
  }
  return { name, kind, field, ...where };
}
