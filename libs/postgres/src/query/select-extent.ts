import type { Query } from '../connection/postgres';
import { quoted } from '../names';
import { parameters, type Selection, selectionSql } from './selection';

export async function selectExtent(
  query: Query,
  selection: Selection,
): Promise<{ firstMs: number; lastMs: number } | undefined> {
  const { values, bind } = parameters();
  const epochMs = (end: string): string =>
    `(extract(epoch from ${end}(${quoted(selection.table.timeColumn)})) * 1000)::float8`;
  const [{ first, last }] = await query<{ first: number | null; last: number | null }>(
    `select ${epochMs('min')} as first, ${epochMs('max')} as last ${selectionSql(selection, bind)}`,
    values,
  );
  return first === null || last === null ? undefined : { firstMs: first, lastMs: last };
}
