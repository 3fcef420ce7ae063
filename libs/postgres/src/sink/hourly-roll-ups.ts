import type { JsonRow } from '@windrow/aggregates';
import type { Relation, TableChanges } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { writeRows } from './write-rows';

/** Adds increments to the table's `hourlyRollUp`, if it has one. A trigger could not lock the rows in one order, as this does. */
export async function writeHourlyRollUp(
  query: Query,
  schema: string,
  table: Relation,
  { upserts }: TableChanges,
): Promise<void> {
  const name = table.hourlyRollUp;
  if (name === undefined) return;
  const hours = new Map<string, JsonRow>();
  for (const minute of upserts) {
    const row: JsonRow = { ...minute, window_start: `${String(minute.window_start).slice(0, 13)}:00:00.000Z` };
    const key = table.keys.map(({ name }) => row[name]).join('\0');
    const earlier = hours.get(key);
    if (earlier === undefined) hours.set(key, row);
    else table.increments?.mergeJson(earlier, row);
  }
  await writeRows(query, schema, { ...table, name }, { upserts: [...hours.values()], deletes: [] });
}
