import type { JsonRow } from '@windrow/aggregates';
import type { Relation, TableChanges } from '@windrow/engine';
import type { Query } from '../postgres';
import { writeRows } from '../write-rows';

/** Each table of minute counters has a twin by UTC hour, from which a long range is read in a sixtieth of the rows. */
export const HOURLY_TABLES: ReadonlyMap<string, string> = new Map([
  ['campaign_minutes', '_campaign_minutes_hourly'],
  ['campaign_goals', '_campaign_goals_hourly'],
]);

/** Adds increments to the table's twin, if it has one. A trigger could not lock the rows in one order, as this does. */
export async function writeHourlyCounters(
  query: Query,
  schema: string,
  table: Relation,
  { upserts }: TableChanges,
): Promise<void> {
  const name = HOURLY_TABLES.get(table.name);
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
