import {
  ANY_PREDICATE,
  namedSections,
  nested,
  type Place,
  POSITIVE_DURATION_MS,
  type Scope,
  Section,
} from '@windrow/plan';
import * as z from 'zod';
import { compileTimelineWindow } from '../windows/compile-timeline-window';
import { compileGroupBy } from '../windows/compile-table';
import { checkColumnName, checkGroupByName, checkTableName } from '../windows/names';
import { TABLE } from '../windows/syntax';
import type { ColumnPlan } from '../windows/table-plan';
import { WINDOW } from '../windows/window-syntax';
import type { FunnelPlan } from './funnel-plan';

const MAX_STEPS = 16;

export const FUNNEL = z.strictObject({
  steps: namedSections('predicate', ANY_PREDICATE, [1, MAX_STEPS]).describe(
    'What a visitor does, in order. Each name becomes a column: the number of visitors who got that far.',
  ),
  within: POSITIVE_DURATION_MS.describe('How long a visitor has from the first step to the last.'),
  groupBy: TABLE.shape.groupBy.optional().describe("The fields of the first step's event that key a row."),
  window: nested('window', WINDOW).describe(
    'The tumbling windows that the first steps fall in. The grace is 1h by default.',
  ),
  where: TABLE.shape.where.describe('The funnel skips events that fail this.'),
  retain: TABLE.shape.retain,
});

export function compileFunnel(name: string, json: unknown, scope: Scope, place: Place): FunnelPlan | undefined {
  place.checkKey(checkTableName(name, scope));
  if (scope.visitor === undefined) place.reportKey('A funnel follows visitors. Name their field under input.visitor.');
  const { values } = new Section(FUNNEL, json, place);
  const { steps = {}, groupBy: keys = [], within: withinMs, retain: retainMs } = values;
  const groupBy = compileGroupBy(keys, scope, place.at('groupBy'));
  const window = compileTimelineWindow(values.window, 'A funnel', place.at('window'));
  const where = scope.where(values.where, place);
  const columns = Object.entries(steps).map(([step, test]): ColumnPlan => {
    const stepPlace = place.at('steps', step);
    if (keys.includes(step)) stepPlace.reportKey(`The funnel already has a column "${step}", from groupBy.`);
    stepPlace.checkKey(checkColumnName(step));
    return { name: step, kind: 'events', where: scope.predicate(test ?? null, stepPlace) };
  });
  keys.forEach((key, index) => place.at('groupBy', index).checkKey(checkGroupByName(key, { cells: [] })));
  if (window === undefined || withinMs === undefined) return undefined;
  return {
    name,
    groupBy,
    byVisitor: false,
    window,
    write: 'updates',
    ...where,
    columns,
    withinMs,
    ...(retainMs && { retainMs }),
  };
}
