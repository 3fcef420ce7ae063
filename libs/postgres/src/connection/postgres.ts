import { OperatorError, systemClock, UnavailableError } from '@windrow/runtime';
import type { PoolClient, QueryResultRow } from 'pg';
import { parseDatabaseUrl } from './database-url';
import { explainFailure, hasState } from './failures';
import { PoolFullError, Server } from './server';
import { Turns } from './turns';

const MAX_DEADLOCK_RETRIES = 5;
/** A deadlock, and a failure to serialize. */
const LOST_CONFLICT = ['40P01', '40001'];
const READ_ONLY = '25006';

/** Whatever the server's or the role's defaults are, times and numbers then come as the driver reads them. */
const SETTINGS = "set local datestyle = ISO; set local timezone = 'UTC'; set local extra_float_digits = 3";

/** Runs one statement. Values are always parameters, never part of the text. `timeoutMs` replaces the pool's. */
export type Query = <Row extends QueryResultRow>(sql: string, values?: unknown[], timeoutMs?: number) => Promise<Row[]>;

/**
 * A pool of connections whose errors say what to do. It keeps nothing on a connection between transactions (no
 * settings, named statements or session locks), so it works behind PgBouncer in transaction mode.
 */
export class Postgres {
  private readonly servers: readonly Server[];
  /** The server to try first. */
  private current = 0;
  private turns: Turns | undefined;

  constructor(
    url: string,
    maxConnections: number,
    /** A client-side timeout, for a server that has stopped answering. 0 disables it. */
    answerTimeoutMs = 120_000,
  ) {
    const { targets, tls, connectTimeoutMs } = parseDatabaseUrl(url, process.env);
    const config = {
      max: maxConnections,
      application_name: 'windrow',
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      connectionTimeoutMillis: connectTimeoutMs,
      query_timeout: answerTimeoutMs,
    };
    this.servers = targets.map((target) => new Server(target, tls, config));
  }

  /** Has callers take turns with this many connections, and opens more only while none of those comes free. */
  sparing(connections: number): this {
    this.turns = new Turns(connections, systemClock);
    return this;
  }

  /** It runs under the role's own settings, so it must select no time or float. Those need a `transaction`. */
  readonly query: Query = (sql, values) => this.withRetries(MAX_DEADLOCK_RETRIES, (query) => query(sql, values));

  /** Commits if `work` resolves. A deadlock's loser runs again, so `work` must change nothing outside Postgres. */
  transaction<T>(
    begin: string,
    work: (query: Query) => Promise<T>,
    { retries = MAX_DEADLOCK_RETRIES } = {},
  ): Promise<T> {
    return this.withRetries(retries, async (query) => {
      await query(`${begin}; ${SETTINGS}`);
      const result = await work(query);
      await query('commit');
      return result;
    });
  }

  async close(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
  }

  private withRetries<T>(retries: number, work: (query: Query) => Promise<T>): Promise<T> {
    return this.turns?.run(() => this.attempt(retries, work)) ?? this.attempt(retries, work);
  }

  private async attempt<T>(retries: number, work: (query: Query) => Promise<T>): Promise<T> {
    for (; ; retries--) {
      const [client, at] = await this.connect();
      try {
        const result = await work(queryOn(client, this.servers[at]));
        client.release();
        return result;
      } catch (error) {
        // Closing the connection rolls back, whatever state it was left in.
        client.release(true);
        // This server is a standby, or has become one. Another may be the primary by now.
        if (hasState(error, READ_ONLY)) this.current = (at + 1) % this.servers.length;
        if (retries === 0 || !hasState(error, ...LOST_CONFLICT)) throw error;
      }
    }
  }

  private async connect(): Promise<[PoolClient, number]> {
    const { servers, current } = this;
    const faults = new Map<string, Error>();
    for (let tried = 0; tried < servers.length; tried++) {
      const at = (current + tried) % servers.length;
      try {
        const client = await servers[at].connect();
        if (tried > 0) this.current = at;
        return [client, at];
      } catch (error) {
        if (error instanceof PoolFullError || servers.length === 1) throw error;
        faults.set((error as Error).message, error as Error);
      }
    }
    // As long as one of them may come back, it is worth waiting for.
    const mayPass = [...faults.values()].some((fault) => fault instanceof UnavailableError);
    throw new (mayPass ? UnavailableError : OperatorError)([...faults.keys()].sort().join(' '));
  }
}

function queryOn(client: PoolClient, { target }: Server): Query {
  return async <Row extends QueryResultRow>(sql: string, values?: unknown[], timeoutMs?: number) => {
    const statement = timeoutMs === undefined ? sql : { text: sql, query_timeout: timeoutMs };
    try {
      return (await client.query<Row>(statement, values)).rows;
    } catch (error) {
      throw explainFailure(error, target.address);
    }
  };
}
