import type { JsonRow, ShapedColumn } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted, quotedNames } from '../names';
import { inByteOrder } from '../sql-types';
import { planForRollUp, type RollUp, rollUpSql, toRolledUpRows } from './roll-up';
import { parameters, type Selection } from './selection';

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
  const { by, orderBy, limit } = wanted;
  const { values, bind } = parameters();
  await planForRollUp(query);
  const ordered = (column: RelationColumn): string => inByteOrder(quoted(column.name), column);
  const rows = await query(
    `select * from (select ${rollUpSql(selection, wanted, bind)} group by ${quotedNames(by)}) as groups
     order by ${ordered(orderBy)} desc nulls last, ${by.map(ordered).join(', ')} limit ${bind(limit)}`,
    values,
  );
  return toRolledUpRows(rows, wanted);
}
