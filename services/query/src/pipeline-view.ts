import { type Definition, type Status, statusOf } from '@windrow/engine';
import { Problem } from '@windrow/http';
import { type Postgres, PostgresDatabase, type Query } from '@windrow/postgres';

const BEGIN = "begin isolation level repeatable read read only; set local statement_timeout = '30s'";

/** A pipeline as Postgres has it. The stored definition rules here, not the file: it is what the tables follow. */
export class PipelineView {
  private readonly database: PostgresDatabase;

  constructor(
    private readonly postgres: Postgres,
    private readonly name: string,
  ) {
    this.database = new PostgresDatabase(postgres, name);
  }

  async definition(): Promise<Definition> {
    const definition = await this.database.definition();
    if (definition === undefined) throw new Problem(503, `${this.name} has no tables yet. Start \`windrow run\`.`);
    return definition;
  }

  async status(): Promise<Status> {
    const definition = await this.definition();
    const [progress, reports] = await Promise.all([this.database.progress(), this.database.reports()]);
    return statusOf({ definition, progress, reports, nowMs: Date.now() });
  }

  /** One snapshot, which cannot be written to. */
  async read<T>(work: (query: Query) => Promise<T>): Promise<T> {
    try {
      return await this.postgres.transaction(BEGIN, work);
    } catch (error) {
      const { code, message } = ((error as Error).cause ?? {}) as { code?: string; message?: string };
      // Class 22 is a value that its type cannot hold, and all values here come from the request.
      throw code?.startsWith('22') ? new Problem(400, `A parameter is out of range (${message}).`) : error;
    }
  }
}
