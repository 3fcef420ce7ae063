import { isDeepStrictEqual } from 'node:util';
import { isoTime } from '@windrow/events';
import { type CutOver, formatDuration } from '@windrow/plan';
import { withCanonicalPredicates } from '@windrow/predicates';
import { changeWindow } from '@windrow/windows';
import { keepPlaces, NEW_COLUMN, NEW_TABLE } from '../evolution';
import { keptFieldsOf, storedFieldsOf } from './join/join-plan';
import { pastOf, type TablePast, type TablePlan } from './table-plan';
import { describeWindow } from './window-kinds';

/** `key` is the file's, and `ownRefusals` gives what its kind refuses beside a change of the rows' key or window. */
export function evolveTables<Table extends TablePlan>(
  key: string,
  stored: readonly Table[] = [],
  given: readonly Table[] = [],
  { revision, highestMs }: CutOver,
  ownRefusals: (was: Table, is: Table) => Iterable<string>,
): { spec: readonly Table[]; refusals: string[] } {
  const refusals: string[] = [];
  const spec = given.map((table) => {
    const was = stored.find(({ name }) => name === table.name);
    // A new table's state is named with the revision, so that it cannot find a removed table's state.
    if (was === undefined) return { ...table, past: { ...pastOf(table), stateName: `${table.name}@${revision}` } };
    const { past, reasons } = evolveTable(was, table, highestMs);
    refusals.push(...[...reasons, ...ownRefusals(was, table)].map((reason) => `${key}.${table.name}.${reason}`));
    return { ...table, past };
  });
  return { spec, refusals };
}

export function* announceTables(stored: readonly TablePlan[] = [], evolved: readonly TablePlan[]): Iterable<string> {
  for (const table of evolved) {
    const { name, window, columns } = table;
    const was = stored.find((it) => it.name === name);
    const { shapes, graces } = pastOf(table).window;
    const [cutOver, graceOver] = [shapes.at(-1), graces.at(-1)];
    if (was && cutOver && describeWindow(was.window) !== describeWindow(window)) {
      yield `${name}: ${describeWindow(window)} takes over at ${isoTime(cutOver.untilMs)}. Earlier rows stay.`;
    }
    if (was && graceOver && was.window.graceMs !== window.graceMs) {
      yield `${name}: a grace of ${formatDuration(window.graceMs)} holds for windows that end after ${isoTime(graceOver.untilMs)}.`;
    }
    if (columns.some((column) => !was?.columns.some((it) => it.name === column.name))) {
      yield `${name}: what is new counts from here on. \`windrow rebuild\` fills in the past.`;
    }
    if (!was && table.joins) yield `${name}: its join knows no touch from before now, so events get none of them.`;
  }
}

/** The past that `is` inherits from `was`, and the reasons why it cannot, if there are any. */
function evolveTable(was: TablePlan, is: TablePlan, highestMs: number): { past: TablePast; reasons: string[] } {
  const past = {
    ...pastOf(was),
    storedCells: keepPlaces(pastOf(was).storedCells, pastOf(is).storedCells),
    ...(is.joins && { storedFields: keepPlaces(storedFieldsOf(was), keptFieldsOf(is)) }),
  };
  const reasons = [...tableRefusals(was, is)];
  if (reasons.length > 0) return { past, reasons };
  const window = changeWindow(was.window, is.window, past.window, highestMs);
  if (window !== undefined) return { past: { ...past, window }, reasons };
  const shapes = `${describeWindow(was.window)} and ${describeWindow(is.window)}`;
  return { past, reasons: [`window: ${shapes} share no bound. ${NEW_TABLE}`] };
}

function* tableRefusals(was: TablePlan, is: TablePlan): Iterable<string> {
  const [oldKey, newKey] = [was, is].map(({ groupBy }) => groupBy.map(({ name }) => name).join());
  if (oldKey !== newKey) yield `groupBy: it is the key of every row. ${NEW_TABLE}`;
  if (was.each?.array !== is.each?.array) yield `each: its rows count something else. ${NEW_TABLE}`;
  const [oldShape, newShape] = [was, is].map(({ window }) => describeWindow(window));
  if (was.window.kind === 'sliding' || is.window.kind === 'sliding') {
    // The size decides how a sliding table's state is keyed.
    if (oldShape !== newShape) yield `window: ${oldShape} and ${newShape} cannot share a table. ${NEW_TABLE}`;
  } else if (was.window.kind !== is.window.kind) {
    yield `window: sessions and fixed windows cannot share a table. ${NEW_TABLE}`;
  }
}

/** What a table's stored rows and events cannot follow. */
export function* columnRefusals(was: TablePlan, is: TablePlan): Iterable<string> {
  if (differ(was.having, is.having)) yield `having: it has decided which rows exist. ${NEW_TABLE}`;
  if (differ(was.joins, is.joins)) yield `join: its rows and its kept touches follow the old one. ${NEW_TABLE}`;
  for (const { name, kind, field, at, custom, where } of is.columns) {
    const old = was.columns.find((column) => column.name === name);
    if (old && is.joins && differ(old.where, where)) {
      yield `columns.${name}.where: a join takes events back by the test that counted them. ${NEW_COLUMN}`;
    }
    if (old?.custom && custom && custom.version < old.custom.version) {
      yield `columns.${name}: its stored states are of version ${old.custom.version}. Give it a higher one, with a "migrate".`;
    }
    if (
      old === undefined ||
      (old.kind === kind && old.field?.name === field?.name && old.at === at && old.custom?.type === custom?.type)
    )
      continue;
    yield `columns.${name}: its rows hold something else. ${NEW_COLUMN}`;
  }
}

function differ(one: unknown = null, other: unknown = null): boolean {
  return !isDeepStrictEqual(withCanonicalPredicates(one), withCanonicalPredicates(other));
}
