import { relationsOf } from '@windrow/engine';
import { HOURLY_TABLES } from './campaigns/hourly-counters';
import { readDefinition } from './definitions';
import { lockOf, TAKE_LOCK } from './locks';
import { quoted, relation } from './names';
import type { Postgres } from './postgres';

const OWN_TABLES = ['_definitions', '_forgotten', '_partitions', '_workers', '_migrations', 'rejects'];

/** Drops a pipeline's tables, and the views on them. Whatever else people keep in the schema stays, as then does it. */
export function dropPipeline(postgres: Postgres, schema: string): Promise<void> {
  return postgres.transaction('begin', async (query) => {
    await query(TAKE_LOCK, lockOf(schema, 'schema'));
    const definition = await readDefinition(query, schema);
    if (definition === undefined) return;
    const leftovers = definition.plan.leftovers?.filter(({ column }) => column === undefined) ?? [];
    const tables = [
      ...leftovers.map(({ table }) => table),
      ...OWN_TABLES,
      ...HOURLY_TABLES.values(),
      ...relationsOf(definition.plan).map(({ name }) => name),
    ];
    await query(`drop table if exists ${tables.map((name) => relation(schema, name)).join(', ')} cascade`);
    const isKept = await query(
      `select from pg_namespace where nspname = $1 and (not pg_has_role(nspowner, 'usage') or exists (
         select from pg_depend where refclassid = 'pg_namespace'::regclass and refobjid = pg_namespace.oid))`,
      [schema],
    );
    if (isKept.length === 0) await query(`drop schema ${quoted(schema)}`);
  });
}
