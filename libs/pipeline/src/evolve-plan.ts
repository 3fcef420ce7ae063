import { RowShape } from '@windrow/aggregates';
import { changeWindow } from '@windrow/windows';
import type { CampaignsPlan, Leftover, Plan, TablePast, TablePlan } from './plan';
import { describeWindow } from './plan-differences';

export interface Evolution {
  /** The new plan, with what it must remember of the old ones. */
  readonly plan: Plan;
  /** Why it cannot be applied, each with the way to get there. Empty if it can. */
  readonly refusals: string[];
}

const NEW_TABLE = 'Add a table of another name, fill it with `windrow rebuild`, and remove this one.';
const NEW_PIPELINE = 'Run the new file under another name beside this one, then `windrow reset` the old.';

/** What `stored` becomes under the file's `given` plan, when no event so far is later than `highestMs`. */
export function evolvePlan(stored: Plan, given: Plan, revision: number, highestMs: number): Evolution {
  const refusals = [...wholeRefusals(stored, given)];
  const tables = given.tables.map((table) => {
    const was = stored.tables.find(({ name }) => name === table.name);
    // Under a name of its own, or it would meet the state of an earlier table that was called the same.
    if (was === undefined) return { ...table, past: { ...pastOf(table), stateName: `${table.name}@${revision}` } };
    const { past, reasons } = evolveTable(was, table, highestMs);
    refusals.push(...reasons.map((reason) => `tables.${table.name}.${reason}`));
    return { ...table, past };
  });
  const campaigns = given.campaigns && {
    ...given.campaigns,
    storedSegments: keepPlaces(
      stored.campaigns ? storedSegmentsOf(stored.campaigns) : [],
      storedSegmentsOf(given.campaigns),
    ),
  };

  const wanted = contentsOf(given);
  const isWanted = (it: Leftover): boolean =>
    wanted.some(({ table, column }) => table === it.table && column === it.column);
  for (const leftover of stored.leftovers?.filter(isWanted) ?? []) {
    refusals.push(
      `${nameOfLeftover(leftover)}: Postgres still has an older one. Drop that first, with \`apply --drop\` on a file without it.`,
    );
  }
  const gone = [...(stored.leftovers ?? []), ...contentsOf(stored).filter((it) => !isWanted(it))];
  const leftovers = gone.flatMap((it) => {
    if (isWanted({ table: it.table })) return it;
    // A table that is gone stands for all its columns, also those that were removed before it.
    if (it.column !== undefined) return [];
    const visitorValues = gone.filter(({ table }) => table === it.table).flatMap((part) => part.visitorValues ?? []);
    return { ...it, ...(visitorValues.length > 0 && { visitorValues }) };
  });
  return { plan: { ...given, tables, ...(campaigns && { campaigns }), leftovers }, refusals };
}

/** The past that `is` inherits from `was`, and the reasons why it cannot, if there are any. */
function evolveTable(was: TablePlan, is: TablePlan, highestMs: number): { past: TablePast; reasons: string[] } {
  const past = { ...pastOf(was), storedCells: keepPlaces(pastOf(was).storedCells, pastOf(is).storedCells) };
  const reasons = [...tableRefusals(was, is)];
  if (reasons.length > 0) return { past, reasons };
  const window = changeWindow(was.window, is.window, past.window, highestMs);
  if (window !== undefined) return { past: { ...past, window }, reasons };
  const shapes = `${describeWindow(was.window)} and ${describeWindow(is.window)}`;
  return { past, reasons: [`window: ${shapes} share no bound. ${NEW_TABLE}`] };
}

export function pastOf(table: TablePlan): TablePast {
  if (table.past !== undefined) return table.past;
  const storedCells = new RowShape(table).cells.map(({ name }) => name);
  return { stateName: table.name, window: { shapes: [], graces: [] }, storedCells };
}

/** By name at first, so that moving a line of the file changes nothing. */
export function storedSegmentsOf({ segments, storedSegments }: CampaignsPlan): readonly (string | null)[] {
  return storedSegments ?? segments.map(({ name }) => name).sort();
}

export function nameOfLeftover({ table, column }: Leftover): string {
  return column === undefined ? table : `${table}.${column}`;
}

/** Stored values are read by position. So a name that goes leaves a hole, and new ones join at the end. */
function keepPlaces(was: readonly (string | null)[], wanted: readonly (string | null)[]): (string | null)[] {
  return [...was.map((name) => (wanted.includes(name) ? name : null)), ...wanted.filter((name) => !was.includes(name))];
}

/** The tables and columns that a plan has in Postgres, as far as they can come and go. */
export function contentsOf({ tables, campaigns, input }: Plan): Leftover[] {
  return [
    ...tables.flatMap((table) => [
      { table: table.name, ...(table.byVisitor && { visitorColumn: input.visitor }) },
      ...table.columns.map(({ name, field }) => ({
        table: table.name,
        column: name,
        ...(!table.byVisitor && field?.name === input.visitor && { visitorValues: [name] }),
      })),
    ]),
    ...(campaigns ? [{ table: 'campaign_visitors' }] : []),
    ...(campaigns?.segments.map(({ name }) => ({ table: 'campaign_visitors', column: name })) ?? []),
  ];
}

function* wholeRefusals(stored: Plan, given: Plan): Iterable<string> {
  if (stored.input.visitor !== given.input.visitor) {
    yield `input.visitor: all state is shared out by it. To read it from another key, give the field a "from".`;
  }
  if (stored.partitions !== given.partitions) yield `partitions: they are fixed at first start. ${NEW_PIPELINE}`;
  for (const { name, type } of given.fields) {
    const was = stored.fields.find((field) => field.name === name);
    if (was === undefined || was.type === type || !stored.shuffledFields.includes(name)) continue;
    yield `fields.${name}: stored values are ${was.type}. Add a field of another name, with from: ${was.from}.`;
  }
  for (const [key, setting] of [
    ['conversionWindow', 'conversionWindowMs'],
    ['grace', 'graceMs'],
    ['retain', 'retainMs'],
  ] as const) {
    if (!stored.campaigns || !given.campaigns || stored.campaigns[setting] === given.campaigns[setting]) continue;
    yield `campaigns.${key}: visitors were counted and forgotten by the old value. ${NEW_PIPELINE}`;
  }
  if (stored.campaigns && !given.campaigns) {
    yield `campaigns: they cannot be removed. To stop counting, give exposure and conversion a test that no event passes.`;
  }
}

function* tableRefusals(was: TablePlan, is: TablePlan): Iterable<string> {
  const [oldKey, newKey] = [was, is].map(({ groupBy }) => groupBy.map(({ name }) => name).join());
  if (oldKey !== newKey) yield `groupBy: it is the key of every row. ${NEW_TABLE}`;
  if (was.window.kind !== is.window.kind) yield `window: sessions and fixed windows cannot share a table. ${NEW_TABLE}`;
  for (const { name, kind, field } of is.columns) {
    const old = was.columns.find((column) => column.name === name);
    if (old === undefined || (old.kind === kind && old.field?.name === field?.name)) continue;
    yield `columns.${name}: its rows hold something else. Give the new column another name.`;
  }
}
