import { AGGREGATES, RowShape } from '@windrow/aggregates';
import { type Place, type Scope, Section, type TypedName } from '@windrow/plan';
import { isMapping } from '@windrow/predicates';
import { compileTimelineWindow } from './compile-timeline-window';
import { compileColumn } from './compile-column';
import { compileHaving } from './compile-having';
import { compileWindow } from './compile-window';
import { checkCustomTable, compileCustom, isCustom } from './custom/compile-custom';
import { rowFieldsOf } from './having';
import { checkJoinTable, compileJoins, compileWhereBeforeJoins } from './join/compile-joins';
import { checkColumnName, checkGroupByName, checkTableName } from './names';
import { checkSketches } from './sketches/check-sketches';
import { TABLE } from './syntax';
import type { TablePlan } from './table-plan';
import { windowKindOf } from './window-kinds';

/** With `each`. An event may have a thousand elements, and a task cannot commit in the middle of an event. */
const MAX_WINDOWS_PER_ELEMENT = 100;
const WHY_HAVING_IS_BY_VISITOR = '"having" tests whole rows, and no task sees all of a row that visitors share.';

/** The path of the array whose elements a table counts, as it is written and before it is checked. */
export function arrayOf(json: unknown): string | undefined {
  return isMapping(json) && typeof json.each === 'string' ? json.each.replace(/\[\]$/, '') : undefined;
}

export function compileTable(name: string, json: unknown, outer: Scope, place: Place): TablePlan | undefined {
  place.checkKey(checkTableName(name, outer));
  const array = arrayOf(json);
  const { scope: ofEvents = outer, elements = [] } = array === undefined ? {} : outer.within(array);
  const { values } = new Section(TABLE, json, place);
  const { groupBy: keys = [], columns: definitions = {}, write = 'updates', retain: retainMs } = values;
  const { scope = ofEvents, joins } = values.join ? compileJoins(values.join, ofEvents, place.at('join')) : {};

  const groupBy = compileGroupBy(keys, scope, place.at('groupBy'));
  const byVisitor = !joins && keys.some((key) => key === scope.visitor);
  const window = joins
    ? compileTimelineWindow(values.window, 'A table with a join', place.at('window'))
    : compileWindow(values.window, place.at('window'));
  const hasHaving = values.having !== undefined;
  const whyByVisitor = (window && windowKindOf(window).whyByVisitor) ?? (hasHaving && WHY_HAVING_IS_BY_VISITOR);
  if (whyByVisitor && !byVisitor && !joins && groupBy.length === values.groupBy?.length) {
    place
      .at('groupBy')
      .report(
        `${whyByVisitor} ${scope.visitor ? `Add ${scope.visitor}` : 'Name one under input.visitor, and add it'} to groupBy.`,
      );
  }
  if (array !== undefined && window && windowKindOf(window).windowing(window).rowsPerEvent > MAX_WINDOWS_PER_ELEMENT) {
    place
      .at('window')
      .report(`With "each", an element may be in up to ${MAX_WINDOWS_PER_ELEMENT} windows. Make "every" longer.`);
  }

  const where = joins
    ? compileWhereBeforeJoins(values.where, ofEvents, scope, place)
    : ofEvents.where(values.where, place);
  const columns = Object.entries(definitions).flatMap(([column, definition]) => {
    const columnPlace = place.at('columns', column);
    if (keys.includes(column)) columnPlace.reportKey(`The table already has a column "${column}", from groupBy.`);
    columnPlace.checkKey(checkColumnName(column));
    const compiled = isCustom(definition)
      ? compileCustom(name, column, definition, scope, columnPlace)
      : compileColumn(column, definition ?? null, scope, columnPlace);
    if (compiled && AGGREGATES[compiled.kind].isFedOncePerVisitor && scope.visitor === undefined) {
      columnPlace.report('To count visitors, name their field under input.visitor.');
    }
    // Postgres would have to settle ties between tasks, and it does not order maps by their bytes.
    if (compiled?.field?.type === 'map' && !byVisitor && !AGGREGATES[compiled.kind].sketch)
      columnPlace.report('Only a table that groups by the visitor can keep a map.');
    return compiled ?? [];
  });
  checkSketches(name, columns, place);
  const shape = new RowShape({ columns, byVisitor });
  for (const { name } of groupBy) place.at('groupBy', keys.indexOf(name)).checkKey(checkGroupByName(name, shape));
  const written = [...keys, ...Object.keys(definitions)];
  const having = hasHaving && compileHaving(values.having, rowFieldsOf(groupBy, shape), written, place.at('having'));
  const table = window && {
    name,
    ...(array && { each: { array, elements } }),
    ...(joins && { joins }),
    groupBy,
    byVisitor,
    window,
    write,
    ...where,
    columns,
    ...(having && { having }),
    ...(retainMs && { retainMs }),
  };
  if (table && joins) checkJoinTable(table, place);
  else if (table) checkCustomTable(table, scope, place);
  return table;
}

export function compileGroupBy(keys: readonly string[], scope: Scope, place: Place): TypedName[] {
  return keys.flatMap((key, index) => {
    const field = scope.field(key, place.at(index));
    if (field === undefined) return [];
    if (keys.indexOf(key) < index) place.at(index).report(`The field ${key} is listed twice.`);
    if (field.type === 'map') {
      place
        .at(index)
        .report(`A table cannot group by the map ${key}. Declare a field for one of its keys, with "from".`);
    }
    return field;
  });
}
