import { relationsOf } from '@windrow/operators';
import { isWindowed, withSketches } from '@windrow/plan';
import { hasState } from '../connection/failures';
import type { Postgres } from '../connection/postgres';
import { BEGIN, lockOf, OUT_OF_LOCKS, TAKE_LOCK } from '../locks';
import { quoted, relation } from '../names';
import { findOccupants } from './catalog';
import { dropDerivingSql } from './derived-columns';
import { readDefinition } from './read-definitions';
import { findReaderRole } from './reader-role';
import { dropSketchFunctions } from './sketch-functions';
import { listPartitions } from './time-partitions';

const OWN_TABLES = [
  '_backlog',
  '_definitions',
  '_erasures',
  '_forgotten',
  '_partitions',
  '_rebuilds',
  '_workers',
  '_migrations',
  'rejects',
];

/** Drops a pipeline's tables, and the views on them. The schema stays if it holds anything else, or has readers. */
export async function dropPipeline(postgres: Postgres, schema: string): Promise<void> {
  try {
    return await dropAtOnce(postgres, schema);
  } catch (error) {
    if (!hasState(error, OUT_OF_LOCKS)) throw error;
  }
  // The tables have more partitions than one transaction can lock, so those go first, one at a time.
  const definition = await readDefinition(postgres.query, schema);
  for (const { name: table } of definition
    ? relationsOf(definition.plan).flatMap(withSketches).filter(isWindowed)
    : []) {
    for (const { name } of await listPartitions(postgres.query, schema, table))
      await postgres.query(`drop table if exists ${relation(schema, name)} cascade`);
  }
  await dropAtOnce(postgres, schema);
}

function dropAtOnce(postgres: Postgres, schema: string): Promise<void> {
  return postgres.transaction(BEGIN, async (query) => {
    await query(TAKE_LOCK, lockOf(schema, 'schema'));
    const definition = await readDefinition(query, schema);
    if (definition === undefined) return;
    // The definition here still lists leftovers that were dropped, whose names may be someone else's by now.
    const leftovers = definition.plan.leftovers?.flatMap(({ table, column }) => (column ? [] : table)) ?? [];
    const occupants = await findOccupants(query, schema, leftovers);
    const tables = [
      ...leftovers.filter((name) => occupants.get(name)?.isPartitioned),
      ...OWN_TABLES,
      ...relationsOf(definition.plan)
        .flatMap(withSketches)
        .flatMap(({ name, hourlyRollUp }) => [name, hourlyRollUp ?? []].flat()),
    ];
    await query(`drop table if exists ${tables.map((name) => relation(schema, name)).join(', ')} cascade`);
    await query(tables.map((name) => dropDerivingSql(schema, name)).join(';\n'));
    await dropSketchFunctions(query, schema);
    const isKept = await query(
      `select from pg_namespace where nspname = $1 and (not pg_has_role(nspowner, 'usage') or exists (
         select from pg_depend where refclassid = 'pg_namespace'::regclass and refobjid = pg_namespace.oid))`,
      [schema],
    );
    if (isKept.length > 0 || (await findReaderRole(query, schema)) !== undefined) return;
    await query(`drop schema ${quoted(schema)}`);
  });
}
