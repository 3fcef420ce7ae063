import type { FieldType } from '@windrow/events';
import { compileWindow } from './compile-window';
import { checkColumnName, checkGroupByName, checkTableName } from './names';
import type { ColumnPlan, TablePlan, TypedName } from './plan';
import { COLUMN, TABLE } from './schema';
import type { Scope } from './scope';
import { type Place, Section } from './section';

const NUMBERS: readonly FieldType[] = ['integer', 'decimal'];

/** The types of field that a kind of column takes, where it does not take them all. */
const FIELD_TYPES: Partial<Record<ColumnPlan['kind'], readonly FieldType[]>> = {
  sum: NUMBERS,
  mean: NUMBERS,
  min: [...NUMBERS, 'text'],
  max: [...NUMBERS, 'text'],
};

export function compileTable(name: string, json: unknown, scope: Scope, place: Place): TablePlan | undefined {
  place.checkKey(checkTableName(name));
  const { values } = new Section(TABLE, json, place);
  const { groupBy: keys = [], columns: definitions = {}, write = 'updates', retain: retainMs } = values;

  const groupBy = compileGroupBy(keys, Object.keys(definitions), scope, place.at('groupBy'));
  const byVisitor = keys.some((key) => key === scope.visitor);
  const window = compileWindow(values.window, place.at('window'));
  if (window?.kind === 'session' && !byVisitor && groupBy.length === values.groupBy?.length) {
    place.at('groupBy').report(`A session belongs to one visitor. Add ${scope.visitor ?? 'the visitor'} to groupBy.`);
  }

  const where = scope.where(values.where, place);
  const columns = Object.entries(definitions).flatMap(([column, definition]) => {
    const columnPlace = place.at('columns', column);
    if (keys.includes(column)) columnPlace.reportKey(`The table already has a column "${column}", from groupBy.`);
    const compiled = compileColumn(column, definition ?? null, scope, columnPlace);
    // Postgres would have to settle ties between tasks, and it does not order maps by their bytes.
    if (compiled?.field?.type === 'map' && !byVisitor)
      columnPlace.report('Only a table that groups by the visitor can keep a map.');
    return compiled ?? [];
  });
  return window && { name, groupBy, byVisitor, window, write, ...where, columns, ...(retainMs && { retainMs }) };
}

function compileGroupBy(keys: readonly string[], columns: readonly string[], scope: Scope, place: Place): TypedName[] {
  return keys.flatMap((key, index) => {
    const field = scope.field(key, place.at(index));
    if (field === undefined) return [];
    if (keys.indexOf(key) < index) place.at(index).report(`The field ${key} is listed twice.`);
    if (field.type === 'map') {
      place
        .at(index)
        .report(`A table cannot group by the map ${key}. Declare a field for one of its keys, with "from".`);
    }
    place.at(index).checkKey(checkGroupByName(key, columns));
    return field;
  });
}

function compileColumn(name: string, json: unknown, scope: Scope, place: Place): ColumnPlan | undefined {
  place.checkKey(checkColumnName(name));
  const section = new Section(COLUMN, json, place);
  const kind = section.choice(['count', 'sum', 'min', 'max', 'mean', 'first', 'last']);
  const where = scope.where(section.values.where, place);
  if (kind === undefined) return undefined;
  if (kind === 'count') return section.values.count && { name, kind: section.values.count, ...where };

  const fieldName = section.values[kind];
  const field = fieldName === undefined ? undefined : scope.field(fieldName, place.at(kind));
  if (field === undefined) return undefined;
  const types = FIELD_TYPES[kind];
  if (types !== undefined && !types.includes(field.type)) {
    place.at(kind).report(`"${kind}" takes ${types.join(' or ')}, but ${field.name} is ${field.type}.`);
  }
  return { name, kind, field, ...where };
}
