import { Pool, type PoolClient, type QueryResultRow } from 'pg';
import { explainFailure, serverErrorOf } from './failures';

const CONNECT_TIMEOUT_MS = 5000;
const MAX_DEADLOCK_RETRIES = 5;
/** A deadlock, and a failure to serialize. */
const LOST_CONFLICT = ['40P01', '40001'];

/** Runs one statement. Values are always parameters, never part of the text. */
export type Query = <Row extends QueryResultRow>(sql: string, values?: unknown[]) => Promise<Row[]>;

/**
 * A pool of connections whose errors say what to do. It keeps nothing on a connection between transactions (no
 * settings, named statements or session locks), so it works behind PgBouncer in transaction mode.
 */
export class Postgres {
  private readonly pool: Pool;

  constructor(
    private readonly url: string,
    maxConnections: number,
    /** On our side, for a server that has stopped answering. 0 is for ever. */
    answerTimeoutMs = 120_000,
  ) {
    this.pool = new Pool({
      connectionString: url,
      max: maxConnections,
      application_name: 'windrow',
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: answerTimeoutMs,
    });
    // An error that nobody listens for ends the process. The next query on that connection reports it anyway.
    this.pool.on('error', () => undefined);
    this.pool.on('connect', (client) => client.on('error', () => undefined));
  }

  readonly query: Query = (sql, values) => this.withClient((client) => this.queryOn(client)(sql, values));

  /** Commits if `work` resolves. A deadlock's loser runs again, so `work` must change nothing outside Postgres. */
  async transaction<T>(
    begin: string,
    work: (query: Query) => Promise<T>,
    { retries = MAX_DEADLOCK_RETRIES } = {},
  ): Promise<T> {
    for (; ; retries--) {
      try {
        return await this.withClient(async (client) => {
          const query = this.queryOn(client);
          await query(begin);
          const result = await work(query);
          await query('commit');
          return result;
        });
      } catch (error) {
        if (retries === 0 || !LOST_CONFLICT.includes(serverErrorOf(error)?.code ?? '')) throw error;
      }
    }
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async withClient<T>(work: (client: PoolClient) => Promise<T>): Promise<T> {
    let client: PoolClient;
    try {
      client = await this.pool.connect();
    } catch (error) {
      throw explainFailure(error, this.url);
    }
    try {
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, whatever state it was left in.
      client.release(true);
      throw error;
    }
  }

  private queryOn(client: PoolClient): Query {
    return async <Row extends QueryResultRow>(sql: string, values?: unknown[]) => {
      try {
        return (await client.query<Row>(sql, values)).rows;
      } catch (error) {
        throw explainFailure(error, this.url);
      }
    };
  }
}
