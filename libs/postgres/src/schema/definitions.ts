import { bareDefinition, type Definition, firstPartitionsOf } from '@windrow/plan';
import type { Postgres, Query } from '../connection/postgres';
import { BEGIN } from '../locks';
import { relation } from '../names';
import { Additions } from './additions';
import { expectEncoding } from './catalog';
import { identifyRejects, migrate } from './migrate';
import { readDefinition, readPlans } from './read-definitions';
import { grantToReaders } from './reader-role';
import { whenUnused } from './table-locks';

/** The wait is short, because a worker retries by itself and reports what it is waiting for. */
const PATIENCE_MS = 3000;

/**
 * Adds what a revision needs, and resolves with the newest one. It never removes anything, since other sinks may still
 * be writing an earlier revision's rows.
 */
export async function prepareSchema(postgres: Postgres, schema: string, definition: Definition): Promise<Definition> {
  await expectEncoding(postgres.query);
  const altered = await tablesToAlter(postgres.query, schema, definition);
  const prepare = async (query: Query): Promise<Definition> => {
    const newest = await addDefinition(query, schema, definition);
    await grantToReaders(query, newest.plan);
    return newest;
  };
  const newest = await whenUnused(postgres.query, altered, PATIENCE_MS, () =>
    postgres.transaction(BEGIN, prepare, { retries: 0 }),
  );
  await identifyRejects(postgres, schema);
  return newest;
}

export async function storeDefinition(query: Query, schema: string, definition: Definition): Promise<Definition> {
  const stored = bareDefinition(definition);
  await query(`insert into ${relation(schema, '_definitions')} (revision, definition) values ($1, $2)`, [
    stored.revision,
    JSON.stringify(stored),
  ]);
  return stored;
}

async function tablesToAlter(query: Query, schema: string, definition: Definition): Promise<string[]> {
  const newest = await readDefinition(query, schema);
  if (newest === undefined || !(await isLacking(query, schema, definition, newest))) return [];
  return (await Additions.find(query, definition.plan, await readPlans(query, schema))).alteredTables;
}

async function addDefinition(query: Query, schema: string, definition: Definition): Promise<Definition> {
  await migrate(query, schema);
  const newest = await readDefinition(query, schema);
  if (newest && !(await isLacking(query, schema, definition, newest))) {
    await (await Additions.find(query, newest.plan, [])).makeOverlooked(query);
    return newest;
  }

  const additions = await Additions.find(query, definition.plan, await readPlans(query, schema));
  additions.expectRoom();
  await additions.make(query);
  if (newest === undefined)
    await query('insert into _partitions (partition) select generate_series(0, $1 - 1)', [
      firstPartitionsOf(definition),
    ]);
  const added = await storeDefinition(query, schema, definition);
  return newest && newest.revision > added.revision ? newest : added;
}

async function isLacking(query: Query, schema: string, wanted: Definition, newest: Definition): Promise<boolean> {
  return newest.instance === wanted.instance && (await readDefinition(query, schema, wanted.revision)) === undefined;
}
