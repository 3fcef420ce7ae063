// SQLSTATEs are as in the appendix "PostgreSQL Error Codes" of Postgres's manual. The first two characters are a class.
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { DatabaseError } from 'pg';

/** These errors are transient, so the worker retries them. */
const PASSING = [
  '08', // Connection exception.
  '25006', // A read-only transaction: a standby, during a failover.
  '25P03', // The transaction was idle for too long.
  '25P04', // It took too long.
  '3D', // The database is away, as while a backup is restored.
  '40', // Transaction rollback.
  '53', // Insufficient resources.
  '55006', // Object in use.
  '55P03', // Lock not available.
  '57', // Operator intervention: a cancel, a shutdown or a start.
  '58', // System error, outside Postgres.
  '72', // Snapshot too old.
  'XX000', // Internal error, which poolers and managed services also report when they cannot reach the server.
];
const CHECK_VIOLATION = '23514';

const CHANGED_BY_HAND = "If the pipeline's tables were changed by hand, undo that and start again.";
/** The first matching prefix gives the advice. Any other code gets only Postgres's own hint. */
const ADVICE: readonly (readonly [codes: string[], advice: string])[] = [
  [['42501'], "Grant the user CREATE on the database, or make it the owner of the pipeline's schema and tables."],
  // A schema, table, column or key that is missing, or is not of the kind that Windrow made.
  [['3F000', '42P01', '42703', '42804', '42809', '42P10', '428C9'], CHANGED_BY_HAND],
  [['23'], "A constraint refused a row. If it was added to the pipeline's tables, drop it."],
  [['09', '27', '2F', '38', '39', 'P0'], "A function failed. Look for triggers on the pipeline's tables."],
  [['0A'], 'This server lacks a feature. Windrow needs Postgres 14 or later.'],
  [['54'], "That is past one of Postgres's own limits."],
  [['XX001', 'XX002'], "Its data or an index is damaged. See the server's log."],
];

const TLS_FAULT = /CERT|CRL|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_SSL|ERR_TLS|does not support SSL/;
const UNKNOWN_AUTHORITY = /SELF_SIGNED|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/;
const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  ENOENT: 'no such socket',
  ENOTFOUND: 'no such host',
  EAI_AGAIN: 'no such host',
  ETIMEDOUT: 'timed out',
};

/** Turns what the driver threw into one plain line, and a class that says whether to wait. */
export function explainFailure(cause: unknown, address: string): OperatorError | UnavailableError {
  const { code = '', message } = cause as Error & { code?: string };
  const server = `Postgres at ${address}`;
  if (cause instanceof DatabaseError) return explainRefusal(cause, server);
  if (TLS_FAULT.test(code) || TLS_FAULT.test(message)) return explainTlsFailure(cause, address);
  if (message.startsWith('SASL')) {
    return new OperatorError(`${server} wants a password. Put it in DATABASE_URL or PGPASSWORD.`, { cause });
  }
  return new UnavailableError(`Cannot reach ${server} (${NETWORK_FAULTS[code] ?? message}). Check DATABASE_URL.`, {
    cause,
  });
}

export function explainTlsFailure(cause: unknown, address: string): OperatorError {
  const { code = '', message } = cause as Error & { code?: string };
  const advice = UNKNOWN_AUTHORITY.test(code)
    ? "Name the server's authority as sslrootcert in DATABASE_URL. To encrypt without verifying, use sslmode=no-verify."
    : 'Check sslmode and sslrootcert in DATABASE_URL, and the PGSSL variables.';
  return new OperatorError(`Cannot set up TLS with Postgres at ${address} (${message.trim()}). ${advice}`, { cause });
}

function explainRefusal(cause: DatabaseError, server: string): OperatorError | UnavailableError {
  const { code = '', message, hint, constraint } = cause;
  // PgBouncer reports a failed login as a protocol violation, which would otherwise be retried.
  if (code.startsWith('28') || /authentication failed|SSL required/.test(message)) {
    return new OperatorError(`${server} refused the login (${message}). Check DATABASE_URL.`, { cause });
  }
  const isAmong = (codes: readonly string[]): boolean => codes.some((it) => code.startsWith(it));
  // An unnamed check fails when a row's partition is missing. Expiry may have just dropped it, so retry.
  if (isAmong(PASSING) || (code === CHECK_VIOLATION && constraint === undefined)) {
    return new UnavailableError(`${server} is not available (${message}).`, { cause });
  }
  const advice = ADVICE.find(([codes]) => isAmong(codes))?.[1] ?? hint;
  const refusal = `${server} refused a statement (${message}; SQLSTATE ${code}).`;
  return new OperatorError(advice === undefined ? refusal : `${refusal} ${advice}`, { cause });
}

/** What Postgres itself said, with its SQLSTATE as `code`, if that is behind an error of `explainFailure`. */
export function serverErrorOf(error: unknown): DatabaseError | undefined {
  return error instanceof Error && error.cause instanceof DatabaseError ? error.cause : undefined;
}

export function hasState(error: unknown, ...codes: string[]): boolean {
  return codes.includes(serverErrorOf(error)?.code ?? '');
}
