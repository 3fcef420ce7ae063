import { createHash } from 'node:crypto';

/** Takes the advisory lock ($1, $2) until the transaction ends. */
export const TAKE_LOCK = 'select pg_advisory_xact_lock($1, $2)';

/** Ends the other sessions that hold or await the lock ($1, $2), as far as this user may. */
export const END_LOCK_HOLDERS = `
  select pg_terminate_backend(pid)
  from pg_locks join pg_stat_activity using (pid)
  where locktype = 'advisory' and classid = $1 and objid = $2 and objsubid = 2
    and datname = current_database() and usename = current_user and pid <> pg_backend_pid()`;

/** One lock for each partition of a schema, and one for changing the schema itself. */
export function lockOf(schema: string, partition: number | 'schema'): [number, number] {
  const pipeline = createHash('sha256').update(`windrow ${schema}`).digest().readUInt32BE() >>> 1;
  return [pipeline, partition === 'schema' ? 0 : partition + 1];
}

/**
 * Statements to be sent as one, under the schema's lock. Postgres then commits them without a further word from us, so
 * a worker that freezes cannot be left holding that lock, which every new worker needs.
 */
export function underSchemaLock(schema: string, statements: readonly string[]): string {
  const lock = `select pg_advisory_xact_lock(${lockOf(schema, 'schema').join(', ')})`;
  return ['set transaction isolation level read committed', lock, ...statements].join(';\n');
}

/**
 * The isolation level is spelt out because a statement that follows a lock must see the newest rows, whatever the
 * default is. The timeout frees the locks of a worker that froze in mid-transaction and that nobody has taken over from.
 */
export const BEGIN = "begin isolation level read committed; set local idle_in_transaction_session_timeout = '30s'";

/** The SQLSTATE for a lack of memory, which is also what Postgres says when its table of locks is full. */
export const OUT_OF_LOCKS = '53200';
