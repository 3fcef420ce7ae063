import type { Definition } from '@windrow/engine';
import { addCampaignTables } from './campaigns/create-campaigns';
import { addTableSql } from './create-table';
import { migrate } from './migrate';
import { relation } from './names';
import type { Query } from './postgres';

/** The newest definition in a schema, or the one of the given revision. */
export async function readDefinition(query: Query, schema: string, revision?: number): Promise<Definition | undefined> {
  const found = await query("select from pg_tables where schemaname = $1 and tablename = '_definitions'", [schema]);
  if (found.length === 0) return undefined;
  const rows = await query<{ definition: Definition }>(
    `select definition from ${relation(schema, '_definitions')}
     where revision = coalesce($1, revision) order by revision desc limit 1`,
    [revision],
  );
  return rows.at(0)?.definition;
}

/**
 * Adds what a revision needs, inside the caller's transaction, and resolves with the newest one. It never removes
 * anything, since other sinks may still be writing an earlier revision's rows.
 */
export async function addDefinition(query: Query, schema: string, definition: Definition): Promise<Definition> {
  const { plan, instance, partitions, revision } = definition;
  await migrate(query, schema);
  const newest = await readDefinition(query, schema);
  if (newest && (newest.instance !== instance || (await readDefinition(query, schema, revision)))) return newest;

  // A new column waits for the queries on its table, and all later ones wait behind it. Better to try again soon.
  await query("set local lock_timeout = '2s'");
  const added = { plan, instance, partitions, revision };
  await query('insert into _definitions (revision, definition) values ($1, $2)', [revision, JSON.stringify(added)]);
  if (newest === undefined)
    await query('insert into _partitions (partition) select generate_series(0, $1 - 1)', [partitions]);

  // Only what some revision has made counts as there. A table of someone else's with that name must be an error.
  const own = await query<{ table: string; columns: string[] }>(
    `select table_name::text as table, array_agg(column_name::text) as columns from information_schema.columns
     where table_schema = $1 and table_name in (
       select json_array_elements(definition -> 'plan' -> 'tables') ->> 'name' from _definitions where revision <> $2
       union select 'campaign_visitors' from _definitions where revision <> $2 and definition -> 'plan' -> 'campaigns' is not null)
     group by 1`,
    [schema, revision],
  );
  const columnsOf = (name: string): string[] | undefined => own.find(({ table }) => table === name)?.columns;
  for (const table of plan.tables) await query(addTableSql(schema, table, columnsOf(table.name)));
  if (plan.campaigns) await addCampaignTables(query, plan.campaigns, columnsOf('campaign_visitors'));
  return newest && newest.revision > revision ? newest : added;
}
