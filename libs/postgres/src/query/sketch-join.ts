import type { ShapedColumn } from '@windrow/aggregates';
import { quoted, quotedNames } from '../names';
import { type Bind, type Selection, selectionSql } from './selection';

/**
 * Joins the selected rows to the sketches of these columns, each under its helper's name. It is empty if none has a
 * sketch. A row from before its table's first sketch has no match.
 */
export function sketchJoinSql(selection: Selection, columns: readonly ShapedColumn[], bind: Bind): string {
  const { sketches } = selection.table;
  const sketched = columns.filter(({ kind }) => kind.sketch);
  if (sketches === undefined || sketched.length === 0) return '';
  const keys = quotedNames(sketches.keys);
  const helpers = sketched.map(({ spec, cells }) => `${quoted(spec.name)} as ${quoted(cells[0].name)}`);
  // Postgres does not carry a range across a join, and would read every partition.
  const inRange = selectionSql({ ...selection, table: sketches, where: undefined }, bind);
  return `left join (select ${keys}, ${helpers.join(', ')} ${inRange}) as "~sketches" using (${keys})`;
}
