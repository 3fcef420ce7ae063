import type { JsonRow, ShapedColumn } from '@windrow/aggregates';
import type { RelationColumn } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quoted } from '../names';
import { sqlCellsOf } from '../sql-types';
import { toJsonRows } from './json-rows';
import { type Bind, type Selection, selectionSql } from './selection';
import { sketchJoinSql } from './sketch-join';

/** How many of a table's rows were merged. Only a `groupBy` field can have this name too, and then `by` takes it. */
export const ROW_COUNT: RelationColumn = { name: '_rows', type: 'integer' };

/** What to merge, and what to keep apart. The caller checks that merging these columns is valid. */
export interface RollUp {
  /** `groupBy` fields or columns. */
  readonly by: readonly RelationColumn[];
  /** None of them is in `by`. */
  readonly columns: readonly ShapedColumn[];
}

/** For the rest of the transaction. Compiling takes longer than it saves, and the memory is taken only as groups need it. */
export async function planForRollUp(query: Query): Promise<void> {
  await query("set local jit = off; set local work_mem = '32MB'");
}

/** `columns from ... where ...`, for a statement that groups by `by`. */
export function rollUpSql(selection: Selection, { by, columns }: RollUp, bind: Bind): string {
  const schema = quoted(selection.schema);
  const outputs = [
    ...by.map(({ name }) => quoted(name)),
    ...columns.map(({ spec, kind, cells }) => `${kind.sql.rollUp(sqlCellsOf(cells), schema)} as ${quoted(spec.name)}`),
    ...rowCountBeside(by).map(({ name }) => `count(*) as ${quoted(name)}`),
  ];
  return `${outputs.join(', ')} ${selectionSql(selection, bind, sketchJoinSql(selection, columns, bind))}`;
}

export function toRolledUpRows(rows: Record<string, unknown>[], { by, columns }: RollUp): JsonRow[] {
  const merged = columns.map(({ spec, type }) => ({ name: spec.name, type }));
  return toJsonRows(rows, [...by, ...merged, ...rowCountBeside(by)]);
}

function rowCountBeside(by: readonly RelationColumn[]): RelationColumn[] {
  return by.some(({ name }) => name === ROW_COUNT.name) ? [] : [ROW_COUNT];
}
