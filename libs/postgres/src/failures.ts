import { OperatorError, UnavailableError } from '@windrow/runtime';
import { DatabaseError } from 'pg';

/**
 * SQLSTATEs that pass by themselves: a lost connection (08), a read-only standby during a failover (25006), a
 * transaction that timed out (25P03) or lost a conflict (40), no resources (53), a lock not granted (55), a server that
 * is shutting down or starting up (57), and a database that is away while a backup is restored (3D). The only check
 * that a row can fail (23514) is that its partition exists, which expiry may have dropped a moment ago.
 */
const PASSING = /^(08|23514|25006|25P0[34]|3D|40|53|55|57)/;
const TLS_FAULT = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_SSL|ERR_TLS|does not support SSL/;
const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  ENOTFOUND: 'no such host',
  EAI_AGAIN: 'no such host',
  ETIMEDOUT: 'timed out',
};

/** Turns what the driver threw into one plain line, and a class that says whether to wait. It never shows the URL. */
export function explainFailure(cause: unknown, url: string): Error {
  const { code = '', message } = cause as Error & { code?: string };
  const server = `Postgres at ${addressOf(url)}`;
  if (cause instanceof DatabaseError) {
    // PgBouncer reports a wrong password as a protocol violation, whose class would otherwise pass.
    if (code.startsWith('28') || /authentication failed/.test(message)) {
      return new OperatorError(`${server} refused the login (${message}). Check DATABASE_URL.`, { cause });
    }
    if (PASSING.test(code)) return new UnavailableError(`${server} is not available (${message}).`, { cause });
    const advice =
      code === '42501'
        ? "Grant the user CREATE on the database, or make it the owner of the pipeline's schema."
        : "If the pipeline's tables were changed by hand, undo that and start again.";
    return new OperatorError(`${server} refused a statement (${message}). ${advice}`, { cause });
  }
  if (TLS_FAULT.test(code) || TLS_FAULT.test(message) || code === 'ENOENT') {
    const advice = 'Check sslmode and sslrootcert in DATABASE_URL.';
    return new OperatorError(`Cannot set up TLS with ${server} (${message}). ${advice}`, { cause });
  }
  if (message.startsWith('SASL')) {
    return new OperatorError(`${server} wants a password. Put it in DATABASE_URL or PGPASSWORD.`, { cause });
  }
  return new UnavailableError(`Cannot reach ${server} (${NETWORK_FAULTS[code] ?? message}). Check DATABASE_URL.`, {
    cause,
  });
}

/** What Postgres itself said, with its SQLSTATE as `code`, if that is behind an error of `explainFailure`. */
export function serverErrorOf(error: unknown): DatabaseError | undefined {
  return error instanceof Error && error.cause instanceof DatabaseError ? error.cause : undefined;
}

function addressOf(url: string): string {
  return (URL.canParse(url) && new URL(url).host) || 'its local socket';
}
