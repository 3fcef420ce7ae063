// To add a column or drop a partition takes a lock that shuts out everyone else. While it is awaited, every later query
// and every sink queues behind it. So it is asked for only once those who held the table have left, and never for long.
import { setTimeout } from 'node:timers/promises';
import { UnavailableError } from '@windrow/runtime';
import { hasState } from '../connection/failures';
import type { Query } from '../connection/postgres';

/** This is longer than Postgres waits before it cancels an autovacuum that holds the lock. */
export const LIMIT_LOCK_WAIT = "set local lock_timeout = '2s'";
/** A lock that was not granted in time, and a deadlock. */
const NOT_GRANTED = ['55P03', '40P01'];
const POLL_MS = 50;

/** Vacuum's lock is left out, since autovacuum gives way only to someone who asks. */
const HOLDERS = `
  with wanted as (select name, to_regclass(name) as relation from unnest($1::text[]) as name)
  select distinct virtualtransaction as transaction, coalesce(pid::text, 'of a prepared transaction') as session, name
  from pg_locks
  join (table wanted union select name, inhrelid from wanted join pg_inherits on inhparent = relation) as parts using (relation)
  where granted and mode <> 'ShareUpdateExclusiveLock'
    and database = (select oid from pg_database where datname = current_database())`;

interface Holder {
  readonly transaction: string;
  readonly session: string;
  readonly name: string;
}

export class TableInUseError extends UnavailableError {}

/**
 * Runs `change`, which needs the tables to itself, in a gap between others' transactions. It is run again if it fails to
 * get a lock. Rejects with a `TableInUseError` if there is no gap within `patienceMs`.
 */
export async function whenUnused<T>(
  query: Query,
  tables: readonly string[],
  patienceMs: number,
  change: () => Promise<T>,
): Promise<T> {
  const deadlineMs = performance.now() + patienceMs;
  for (;;) {
    await outwaitHolders(query, tables, deadlineMs);
    try {
      return await change();
    } catch (cause) {
      if (!hasState(cause, ...NOT_GRANTED)) throw cause;
      if (performance.now() < deadlineMs) await setTimeout(POLL_MS);
      else throw new TableInUseError("The pipeline's tables cannot be changed while others hold them.", { cause });
    }
  }
}

/** Waits only for the current holders. Waiting for later ones too might never end on a busy table. */
async function outwaitHolders(query: Query, tables: readonly string[], deadlineMs: number): Promise<void> {
  let holders = tables.length > 0 ? await query<Holder>(HOLDERS, [tables]) : [];
  while (holders.length > 0) {
    if (performance.now() >= deadlineMs) {
      const [{ name, session }] = holders;
      throw new TableInUseError(
        `${name} cannot be changed while a transaction that has used it is open (Postgres process ${session}).`,
      );
    }
    await setTimeout(POLL_MS);
    const remaining = new Set((await query<Holder>(HOLDERS, [tables])).map(({ transaction }) => transaction));
    holders = holders.filter(({ transaction }) => remaining.has(transaction));
  }
}
