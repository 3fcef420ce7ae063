import { type OperatorError, UnavailableError } from '@windrow/runtime';
import { type ClientBase, Pool, type PoolClient, type PoolConfig } from 'pg';
import type { SessionKind, Target } from './database-url';
import { explainFailure, explainTlsFailure } from './failures';
import { readTlsOptions } from './tls-options';
import type { TlsSettings, Transport } from './tls-settings';

const POOL_IS_FULL = 'timeout exceeded when trying to connect';
const NO_TLS = 'The server does not support SSL connections';
/** pg_hba.conf has no line for this kind of connection; or its line wants a password that the other's may not. */
const REFUSED = ['28000', '28P01'];
/** PgBouncer's way to say that it takes only TLS. */
const POOLER_WANTS_TLS = /SSL required/;

/** The server answered, but all the connections that may be opened to it are in use. */
export class PoolFullError extends UnavailableError {}

class WrongKindError extends Error {}

/** The connections to one host of a URL. */
export class Server {
  private readonly pools: readonly { readonly transport: Transport; readonly pool: Pool }[];

  constructor(
    readonly target: Target,
    private readonly tls: TlsSettings,
    config: PoolConfig,
  ) {
    const transports: readonly Transport[] = target.isSocket ? ['plain'] : tls.transports;
    this.pools = transports.map((transport) => {
      const pool = new Pool({
        ...config,
        connectionString: target.url,
        ssl: false,
        sslnegotiation: transport === 'tls' && tls.isDirect ? 'direct' : 'postgres',
        // eslint-disable-next-line @typescript-eslint/no-misused-promises -- The pool awaits it, whatever its types say.
        onConnect: (client) => expectKind(client, target.kind),
      });
      // An error that nobody listens for ends the process. The next query on that connection reports it anyway.
      pool.on('error', () => undefined);
      pool.on('connect', (client) => client.on('error', () => undefined));
      return { transport, pool };
    });
  }

  async connect(): Promise<PoolClient> {
    const ready = this.pools.find(({ pool }) => pool.idleCount > 0 || pool.totalCount >= pool.options.max);
    let refusal: unknown;
    for (const { transport, pool } of ready ? [ready] : this.pools) {
      if (transport === 'tls' && !ready) this.readTlsFiles(pool);
      try {
        return await pool.connect();
      } catch (error) {
        if (!isTurnedDown(error)) throw this.explain(error);
        refusal = moreTelling(refusal, error);
      }
    }
    throw this.explain(refusal);
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map(({ pool }) => pool.end()));
  }

  private readTlsFiles(pool: Pool): void {
    try {
      pool.options.ssl = readTlsOptions(this.tls, process.env);
    } catch (error) {
      throw explainTlsFailure(error, this.target.address);
    }
  }

  private explain(cause: unknown): OperatorError | UnavailableError {
    const { address, kind } = this.target;
    if (cause instanceof WrongKindError) {
      return new UnavailableError(`Postgres at ${address} is not ${kind}, as target_session_attrs asks.`);
    }
    if ((cause as Error).message === POOL_IS_FULL) {
      return new PoolFullError(`All connections to Postgres at ${address} are busy.`, { cause });
    }
    return explainFailure(cause, address);
  }
}

/** Whether the other transport may fare better. A certificate that fails its check is never a reason to do without TLS. */
function isTurnedDown(error: unknown): boolean {
  const { code = '', message } = error as Error & { code?: string };
  return message === NO_TLS || REFUSED.includes(code) || POOLER_WANTS_TLS.test(message);
}

/** A wrong password says more than a missing line of pg_hba.conf, and that more than a lack of TLS. */
function moreTelling(earlier: unknown, later: unknown): unknown {
  const rankOf = (error: unknown): number => REFUSED.indexOf((error as { code?: string }).code ?? '');
  return earlier === undefined || rankOf(later) > rankOf(earlier) ? later : earlier;
}

async function expectKind(client: ClientBase, kind: SessionKind): Promise<void> {
  if (kind === 'any') return;
  const { rows } = await client.query<Record<SessionKind, boolean>>(
    `select standby, not standby as "primary", read_only as "read-only", not read_only as "read-write"
     from (select pg_is_in_recovery(), current_setting('transaction_read_only')::boolean) as state (standby, read_only)`,
  );
  if (!rows[0][kind]) throw new WrongKindError();
}
