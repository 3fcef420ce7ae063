import type { Postgres, Query } from '../connection/postgres';

export interface SnapshotOptions {
  /** For each statement. */
  readonly timeoutMs: number;
  /** Stops the statement that is running, and any that would follow. */
  readonly signal?: AbortSignal;
  /** How to reach Postgres while the snapshot's own connection is busy. */
  readonly canceller: Query;
}

/** The transaction's start is matched too, since by now the session may be serving somebody else. */
const CANCEL = `
  select pg_cancel_backend(pid) from pg_stat_activity where pid = $1 and extract(epoch from xact_start) = $2`;

/** Runs `work` once, on one snapshot that cannot be written to. */
export function readSnapshot<T>(
  postgres: Postgres,
  { timeoutMs, signal, canceller }: SnapshotOptions,
  work: (query: Query) => Promise<T>,
): Promise<T> {
  const begin = `
    begin isolation level repeatable read read only;
    set local statement_timeout = ${Math.ceil(timeoutMs)}`;
  const cancellable = async (query: Query, signal: AbortSignal): Promise<T> => {
    const [{ pid, start }] = await query<{ pid: number; start: string }>(
      'select pg_backend_pid() as pid, extract(epoch from now()) as start',
    );
    // If this fails, the timeout still ends the statement.
    const cancel = (): void => void canceller(CANCEL, [pid, start]).catch(() => undefined);
    signal.addEventListener('abort', cancel);
    try {
      return await work((sql, values) => {
        signal.throwIfAborted();
        return query(sql, values);
      });
    } finally {
      signal.removeEventListener('abort', cancel);
    }
  };
  return postgres.transaction(begin, (query) => (signal ? cancellable(query, signal) : work(query)), { retries: 0 });
}
