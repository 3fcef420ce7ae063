import {
  type Database,
  type Definition,
  relationsOf,
  type SinkBatch,
  type SinkPosition,
  supersedes,
  type WorkerReport,
} from '@windrow/engine';
import type { Progress } from '@windrow/topics';
import { createCampaignTables } from './campaigns/create-campaigns';
import { createTableSql } from './create-table';
import { writeHourlyCounters } from './campaigns/hourly-counters';
import { END_LOCK_HOLDERS, lockOf, TAKE_LOCK } from './locks';
import { migrate } from './migrate';
import { relation } from './names';
import type { Postgres, Query } from './postgres';
import { writeRejects, writeRows } from './write-rows';

// The isolation level is spelt out because the compare-and-set must see the newest offset, whatever the default is.
// The timeout frees the locks of a worker that froze in mid-transaction and that nobody has taken over from.
const BEGIN = "begin isolation level read committed; set local idle_in_transaction_session_timeout = '30s'";

/** One pipeline's schema. */
export class PostgresDatabase implements Database {
  constructor(
    private readonly postgres: Postgres,
    private readonly schema: string,
  ) {}

  definition(): Promise<Definition | undefined> {
    return readDefinition(this.postgres.query, this.schema);
  }

  prepare({ plan, instance, partitions, revision }: Definition): Promise<Definition> {
    const { schema } = this;
    return this.postgres.transaction(BEGIN, async (query) => {
      await migrate(query, schema);
      const stored = await readDefinition(query, schema);
      const definition = { plan, instance, partitions, revision };
      if (stored !== undefined && !supersedes(definition, stored)) return stored;
      await query(
        `insert into ${this.own('_definition')} (definition) values ($1)
         on conflict (only_row) do update set definition = excluded.definition`,
        [JSON.stringify(definition)],
      );
      if (stored !== undefined) return definition;
      await query(`insert into ${this.own('_partitions')} (partition) select generate_series(0, $1 - 1)`, [partitions]);
      for (const table of plan.tables) await query(createTableSql(schema, table));
      if (plan.campaigns) await createCampaignTables(query, plan.campaigns);
      return definition;
    });
  }

  async takeOver(partition: number): Promise<void> {
    await this.postgres.query(END_LOCK_HOLDERS, lockOf(this.schema, partition));
  }

  async position(partition: number): Promise<SinkPosition> {
    const [position] = await this.postgres.query<SinkPosition>(
      `select next_offset::float8 as "nextOffset", sequence::float8 from ${this.own('_partitions')} where partition = $1`,
      [partition],
    );
    return position;
  }

  write({ plan, instance }: Definition, batch: SinkBatch): Promise<boolean> {
    const { partition, from, to, progress } = batch;
    return this.postgres.transaction(BEGIN, async (query) => {
      // The lock only marks this session, so that `takeOver` can find it.
      await query(TAKE_LOCK, lockOf(this.schema, partition));
      // No match means that another sink has written this batch, or that the database was replaced.
      const advanced = await query(
        `update ${this.own('_partitions')}
         set next_offset = $3, sequence = $4, progress = coalesce($5, progress), written_at = now()
         where partition = $1 and next_offset = $2
           and (select definition ->> 'instance' from ${this.own('_definition')}) = $6
         returning partition`,
        [partition, from.nextOffset, to.nextOffset, to.sequence, JSON.stringify(progress), instance],
      );
      if (advanced.length === 0) return false;
      await writeRejects(query, this.schema, batch.rejects);
      // Rows that all sinks add to come last. They stay locked until the commit, and the other sinks stand in line.
      for (const table of relationsOf(plan).sort((a, b) => Number(!b.increments) - Number(!a.increments))) {
        const changes = batch.tables.get(table.name);
        if (changes === undefined) continue;
        await writeRows(query, this.schema, table, changes);
        await writeHourlyCounters(query, this.schema, table, changes);
      }
      return true;
    });
  }

  async progress(): Promise<(Progress | null)[]> {
    const sql = `select progress from ${this.own('_partitions')} order by partition`;
    return (await this.postgres.query<{ progress: Progress | null }>(sql)).map(({ progress }) => progress);
  }

  async report(report: WorkerReport): Promise<void> {
    await this.postgres.query(
      `with forgotten as (
         delete from ${this.own('_workers')} where worker in (
           select worker from ${this.own('_workers')}
           where reported_at < now() - interval '1 hour' and worker <> $1 for update skip locked))
       insert into ${this.own('_workers')} (worker, report, reported_at) values ($1, $2, now())
       on conflict (worker) do update set report = excluded.report, reported_at = excluded.reported_at`,
      [report.worker, JSON.stringify(report)],
    );
  }

  async reports(): Promise<WorkerReport[]> {
    const sql = `select report from ${this.own('_workers')} order by reported_at desc`;
    return (await this.postgres.query<{ report: WorkerReport }>(sql)).map(({ report }) => report);
  }

  private own(name: string): string {
    return relation(this.schema, name);
  }
}

export async function readDefinition(query: Query, schema: string): Promise<Definition | undefined> {
  const found = await query("select from pg_tables where schemaname = $1 and tablename = '_definition'", [schema]);
  if (found.length === 0) return undefined;
  const rows = await query<{ definition: Definition }>(`select definition from ${relation(schema, '_definition')}`);
  return rows.at(0)?.definition;
}
