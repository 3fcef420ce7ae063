import { readStatus, type Status } from '@windrow/engine';
import { Problem } from '@windrow/http';
import { type Definition, formatDuration } from '@windrow/plan';
import { Postgres, PostgresDatabase, type Query, readSnapshot, serverErrorOf } from '@windrow/postgres';

const MAX_QUERIES = 10;
/** Exports last as long as their readers like, so they have connections of their own and can starve no query. */
const MAX_EXPORTS = 4;
/** The class of SQLSTATEs for a value that its type cannot hold. All values here come from the request. */
const BAD_VALUE = '22';
const QUERY_CANCELLED = '57014';

/** A pipeline as Postgres has it. The stored definition rules here, not the file: it is what the tables follow. */
export class PipelineView {
  private readonly forQueries: Postgres;
  private readonly forExports: Postgres;
  private readonly database: PostgresDatabase;
  private exports = 0;

  constructor(
    databaseUrl: string,
    private readonly name: string,
    private readonly timeoutMs: number,
  ) {
    this.forQueries = new Postgres(databaseUrl, MAX_QUERIES);
    this.forExports = new Postgres(databaseUrl, MAX_EXPORTS);
    this.database = new PostgresDatabase(this.forQueries, name);
  }

  async expectReachable(): Promise<void> {
    await this.forQueries.query('select');
  }

  async definition(): Promise<Definition> {
    const definition = await this.database.definition();
    if (definition === undefined) throw new Problem(503, `${this.name} has no tables yet. Start \`windrow run\`.`);
    return definition;
  }

  /** It has the tables of the definition given, though an `apply` may have replaced that since. */
  status(definition: Definition): Promise<Status> {
    return readStatus(this.database, definition, Date.now());
  }

  /** One snapshot, which cannot be written to. */
  read<T>(work: (query: Query) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.readFrom(this.forQueries, work, signal);
  }

  /** `read`, for work that waits on a client. */
  async readAtLength(work: (query: Query) => Promise<void>, signal: AbortSignal): Promise<void> {
    if (this.exports === MAX_EXPORTS) throw new Problem(429, `${MAX_EXPORTS} exports are running. Try again shortly.`);
    this.exports++;
    await this.readFrom(this.forExports, work, signal).finally(() => this.exports--);
  }

  async close(): Promise<void> {
    await this.forExports.close();
    await this.forQueries.close();
  }

  private async readFrom<T>(pool: Postgres, work: (query: Query) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { timeoutMs } = this;
    try {
      return await readSnapshot(pool, { timeoutMs, signal, canceller: this.forQueries.query }, work);
    } catch (error) {
      const { code, message } = serverErrorOf(error) ?? {};
      if (code?.startsWith(BAD_VALUE)) throw new Problem(400, `A parameter is out of range (${message}).`);
      if (code !== QUERY_CANCELLED) throw error;
      throw new Problem(504, `The query was stopped; the limit is ${formatDuration(timeoutMs)}. Narrow from and to.`);
    }
  }
}
