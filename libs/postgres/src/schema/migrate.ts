import { OperatorError, UnavailableError } from '@windrow/runtime';
import type { Postgres, Query } from '../connection/postgres';
import { lockOf, TAKE_LOCK } from '../locks';
import { quoted, relation } from '../names';
import bookkeeping from './migrations/0001-bookkeeping.sql';
import { addFunnelsToProgress } from './progress-view';
import { LIMIT_LOCK_WAIT, whenUnused } from './table-locks';

/** Run in order, each once, with the pipeline's schema as the search path. A released one is never edited. */
const MIGRATIONS: readonly string[] = [bookkeeping];
const PATIENCE_MS = 500;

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
  await addFunnelsToProgress(query);
}

/**
 * A publication of all tables forbids deletes from one that has no replica identity, and `rejects` has no key to serve
 * as one. This is no numbered migration, which would stop older workers, and it gives up if the table is in use or is
 * not this user's: expiry tries again, and reports it if a delete is refused.
 */
export async function identifyRejects(postgres: Postgres, schema: string): Promise<void> {
  const rejects = relation(schema, 'rejects');
  const lacking = await postgres.query(
    "select from pg_class where oid = to_regclass($1) and relreplident = 'd' and pg_has_role(relowner, 'usage')",
    [rejects],
  );
  if (lacking.length === 0) return;
  const change = `${LIMIT_LOCK_WAIT}; alter table ${rejects} replica identity full`;
  try {
    await whenUnused(postgres.query, [rejects], PATIENCE_MS, () => postgres.query(change));
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
  }
}
