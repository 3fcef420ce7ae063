import type { JsonRow, ShapedColumn } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames } from '../names';
import { inByteOrder, sqlTypeOf } from '../sql-types';
import { planForRollUp, type RollUp, rollUpSql, toRolledUpRows } from './roll-up';
import { type Bind, parameters, type Selection } from './selection';

export interface GroupsQuery extends RollUp {
  /** One of the merged row's columns. */
  readonly orderBy: RelationColumn;
  readonly limit: number;
}

export interface Totals {
  readonly row: JsonRow;
  /** The least and the greatest `window_start`, if there are rows. */
  readonly extent?: { readonly firstMs: number; readonly lastMs: number };
}

/** Merges all of the selected rows into one. If there are none, its sums are null. */
export async function selectTotals(
  query: Query,
  selection: Selection,
  columns: readonly ShapedColumn[],
): Promise<Totals> {
  const { values, bind } = parameters();
  const whole = { by: [], columns };
  await planForRollUp(query);
  const [{ 'first start': first, 'last start': last, ...row }] = await query(
    `select min(window_start) as "first start", max(window_start) as "last start",
            ${rollUpSql(selection, whole, bind)}`,
    values,
  );
  return {
    row: toRolledUpRows([row], whole)[0],
    extent: first === null ? undefined : { firstMs: Number(first), lastMs: Number(last) },
  };
}

/** Merges the selected rows by group, and gives the greatest groups first. Nulls come last, and ties in order of `by`. */
export async function selectGroups(query: Query, selection: Selection, wanted: GroupsQuery): Promise<JsonRow[]> {
  await planForRollUp(query);
  // Sketches take far longer to merge than the rest, so the groups are first ranked without them.
  const columns = wanted.columns.filter(({ kind, spec }) => !kind.sketch || spec.name === wanted.orderBy.name);
  const ranked = await rankGroups(query, selection, { ...wanted, columns });
  if (columns.length === wanted.columns.length) return ranked;
  return rankGroups(query, selection, wanted, ranked);
}

/** With `among`, only those groups are sure to be ranked. */
async function rankGroups(
  query: Query,
  selection: Selection,
  wanted: GroupsQuery,
  among?: readonly JsonRow[],
): Promise<JsonRow[]> {
  const { by, orderBy, limit } = wanted;
  const { values, bind } = parameters();
  const ordered = (column: RelationColumn): string => inByteOrder(quoted(column.name), column);
  const narrowing = among === undefined ? [] : by.map((column) => `and ${isAmongSql(column, among, bind)}`);
  const rows = await query(
    `select * from (
       select ${rollUpSql(selection, wanted, bind)} ${narrowing.join(' ')} group by ${quotedNames(by)}) as groups
     order by ${ordered(orderBy)} desc nulls last, ${by.map(ordered).join(', ')} limit ${bind(limit)}`,
    values,
  );
  return toRolledUpRows(rows, wanted);
}

function isAmongSql(column: RelationColumn, groups: readonly JsonRow[], bind: Bind): string {
  const known = groups.map((group) => group[column.name]).filter((value) => value !== null);
  // An integer may be a sum, which outgrows `bigint`.
  const type = sqlTypeOf({ ...column, isSum: column.type === 'integer' });
  const isKnown = `${quoted(column.name)} = any(${bind(known)}::${type}[])`;
  return known.length === groups.length ? isKnown : `(${isKnown} or ${quoted(column.name)} is null)`;
}
