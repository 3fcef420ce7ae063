import { MIGRATIONS } from '@windrow/migrations';
import { OperatorError } from '@windrow/runtime';
import { lockOf, TAKE_LOCK } from './locks';
import { quoted, relation } from './names';
import type { Query } from './postgres';

/** Brings a pipeline's schema up to date, inside the caller's transaction. Workers that start together take turns. */
export async function migrate(query: Query, schema: string): Promise<void> {
  await query(TAKE_LOCK, lockOf(schema, 'schema'));
  // Asked first, since `if not exists` wants the right to create schemas even when it has nothing to do.
  const existing = await query('select from pg_namespace where nspname = $1', [schema]);
  if (existing.length === 0) await query(`create schema ${quoted(schema)}`);

  const applied = relation(schema, '_migrations');
  await query(
    `create table if not exists ${applied} (version integer primary key, applied_at timestamptz default now())`,
  );
  const [{ version }] = await query<{ version: number }>(`select coalesce(max(version), 0) as version from ${applied}`);
  if (version > MIGRATIONS.length) {
    throw new OperatorError(
      `The schema ${schema} was set up by a newer Windrow (version ${version}). Upgrade this one.`,
    );
  }
  await query(`set local search_path to ${quoted(schema)}`);
  for (let next = version; next < MIGRATIONS.length; next++) {
    await query(MIGRATIONS[next]);
    await query(`insert into ${applied} (version) values ($1)`, [next + 1]);
  }
}
