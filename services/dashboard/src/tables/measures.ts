// What the page of a table shows of its rows: a column, or one column per another.
import type { Params } from '../address';
import type { Cell, Column, Omission, Row, Table } from '../api/answers';
import { compact, fixed, NONE, percent, significant } from '../format/numbers';

export interface Quantity extends Column {
  readonly label: string;
}

export interface Measure {
  readonly of: Quantity;
  readonly per?: Quantity;
  readonly label: string;
}

/** No column's name starts with an underscore. The service counts the first, and `use-roll-ups.ts` the second. */
export const ROWS = '_rows';
export const BOUNCES = '_bounces';

const COUNTS = ['events', 'visitors', 'distinct'];
const ESTIMATES = ['distinct', 'percentile', 'median'];

export function quantitiesOf(table: Table): Quantity[] {
  const numbers = table.columns
    .filter(({ type, aggregate }) => aggregate && (type === 'integer' || type === 'decimal'))
    .map((column) => ({ ...column, label: column.name }));
  if (table.visitorKey === null) return numbers;
  const count = (name: string, label: string): Quantity => ({ name, label, type: 'integer', aggregate: 'events' });
  if (!hasSessions(table)) return [...numbers, count(ROWS, 'Rows')];
  return [count(ROWS, 'Sessions'), ...(bounceColumnOf(table) ? [count(BOUNCES, 'Bounces')] : []), ...numbers];
}

/** A bounce is a session in which this column is 1: the count of page views, or failing that of any events. */
export function bounceColumnOf({ columns }: Table): string | undefined {
  const counts = columns.filter(({ aggregate }) => aggregate === 'events').map(({ name }) => name);
  return counts.find((name) => /(^|_|page)views$|^pages$|^screens$/.test(name)) ?? counts.find((it) => it === 'events');
}

/** The measure that a view asks for. A funnel's is by default the share that got from its first step to its last. */
export function measureOf(table: Table, { column, per }: Params): Measure | undefined {
  const quantities = quantitiesOf(table);
  const named = (name: string | undefined): Quantity | undefined => quantities.find((it) => it.name === name);
  const asked = named(column);
  if (asked === undefined && table.funnel) return ratio(quantities[quantities.length - 1], quantities[0]);
  // Distinct visitors come last, as they seldom add up.
  const of = asked ?? quantities.find(({ aggregate }) => aggregate !== 'visitors') ?? quantities.at(0);
  return of && ratio(of, named(per));
}

/** What to chart if nothing is asked for. Counts of events share a unit, and so an axis. */
export function defaultMeasures(table: Table): Measure[] {
  const counts = quantitiesOf(table).filter(({ name, aggregate }) => aggregate === 'events' && !name.startsWith('_'));
  if (counts.length > 0) return counts.map((count) => ratio(count));
  return [measureOf(table, {}) ?? []].flat();
}

export function ratio(of: Quantity, per?: Quantity): Measure {
  if (per === undefined) return { of, label: of.label };
  if (per.name !== ROWS) return { of, per, label: `${of.label} per ${per.label}` };
  const row = per.label.toLowerCase().slice(0, -1);
  return { of, per, label: of.name === BOUNCES ? 'Bounce rate' : `${of.label} per ${row}` };
}

export function uses({ of, per }: Measure, name: string): boolean {
  return of.name === name || per?.name === name;
}

/** Null if the row lacks it, or if it would divide by zero. */
export function valueOf({ of, per }: Measure, row: Row): number | null {
  const [amount, divisor] = [numberOf(row[of.name]), per ? numberOf(row[per.name]) : 1];
  return amount === null || !divisor ? null : amount / divisor;
}

/** One count per another reads as a percentage, unless it passes 1, as page views per session do. */
export function isShare({ of, per }: Measure, values: readonly (number | null)[]): boolean {
  return [of, per].every((it) => COUNTS.includes(it?.aggregate ?? '')) && values.every((value) => (value ?? 0) <= 1);
}

/** Writes the measure of any of these rows, in one way for all. */
export function writerOf(measure: Measure, rows: readonly Row[]): (row: Row) => string {
  const { of, per } = measure;
  const values = rows.map((row) => valueOf(measure, row));
  const isSmall = values.every((value) => Math.abs(value ?? 0) < 0.1);
  const isPercentage = isShare(measure, values);
  return (row) => {
    const value = valueOf(measure, row);
    if (value === null) return NONE;
    if (isPercentage) return percent(value, isSmall ? 2 : 1);
    if (per === undefined && of.type === 'integer') return fixed(row[of.name] as number | string);
    return isSmall && value !== 0 ? significant(value) : fixed(per ? value : (row[of.name] as string), 2);
  };
}

/** It has no colour, as the page cannot know whether more is better. Rounding never turns a change into none. */
export function changeOf(is: number, was: number, isPercentage: boolean): string {
  if (is === was) return 'No change';
  const arrow = is > was ? '▲' : '▼';
  if (was === 0 && !isPercentage) return arrow;
  const size = Math.abs(isPercentage ? is - was : (is - was) / was);
  const places = isPercentage && Math.max(is, was) < 0.1 ? 2 : 1;
  const least = 10 ** -(places + 2);
  const amount = size < least / 2 ? `<${percent(least, places)}` : percent(size, places);
  return `${arrow} ${isPercentage ? amount.replace('%', ' points') : amount}`;
}

export function tickOf(value: number, isPercentage: boolean): string {
  return isPercentage ? `${compact(100 * value)}%` : compact(value);
}

export function isEstimate({ of, per }: Measure): boolean {
  return [of, per].some((it) => ESTIMATES.includes(it?.aggregate ?? ''));
}

/** Why the service left a column out. Its own reason is written for a caller of the API. */
export function whyOmitted(table: Table, { column, reason }: Omission): string {
  const { rollsUp } = table.columns.find(({ name }) => name === column) ?? {};
  if (rollsUp === 'never') return 'Only its own code can add it up. Its values are among the rows.';
  if (rollsUp === 'always' || column === 'start') return reason;
  if (rollsUp === 'if-no-event-repeats' || table.overlaps)
    return 'The windows overlap, so an event would be counted more than once.';
  return 'A visitor may be in several rows, and would be counted in each.';
}

/** The fields to rank and split by. A row of one visitor is told apart by its values, such as a landing page. */
export function groupsOf({ groupBy, visitorKey, columns }: Table): string[] {
  if (visitorKey === null) return [...groupBy];
  const values = columns.filter(({ type, aggregate }) => aggregate && (type === 'text' || type === 'boolean'));
  return [...groupBy.filter((name) => name !== visitorKey), ...values.map(({ name }) => name), visitorKey];
}

export function nameOf(value: Cell): string {
  return value === null ? 'Not set' : value === '' ? 'Empty' : String(value);
}

function hasSessions({ everyMs, overlaps }: Table): boolean {
  return everyMs === null && !overlaps;
}

function numberOf(cell: Cell | undefined): number | null {
  return cell === null || cell === undefined ? null : Number(cell);
}
