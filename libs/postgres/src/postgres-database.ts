import type { JsonRow } from '@windrow/aggregates';
import {
  type Database,
  type Definition,
  expiryOf,
  relationsOf,
  type ReplacedRange,
  rowWritesOf,
  type SinkBatch,
  type SinkPosition,
  type WorkerReport,
  type WrittenProgress,
} from '@windrow/engine';
import type { TablePlan } from '@windrow/pipeline';
import { addDefinition, readDefinition } from './definitions';
import { expireRejects, expireRows } from './expire';
import { forgetVisitors } from './forget-visitors';
import { writeHourlyCounters } from './campaigns/hourly-counters';
import { END_LOCK_HOLDERS, lockOf, TAKE_LOCK } from './locks';
import { relation } from './names';
import type { Postgres } from './postgres';
import { replaceRows } from './replace-rows';
import { addPartitions } from './time-partitions';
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

  definition(revision?: number): Promise<Definition | undefined> {
    return readDefinition(this.postgres.query, this.schema, revision);
  }

  prepare(definition: Definition): Promise<Definition> {
    return this.postgres.transaction(BEGIN, (query) => addDefinition(query, this.schema, definition));
  }

  async takeOver(partition: number): Promise<void> {
    await this.postgres.query(END_LOCK_HOLDERS, lockOf(this.schema, partition));
  }

  async position(partition: number): Promise<SinkPosition> {
    const [position] = await this.postgres.query<SinkPosition>(
      `select next_offset::float8 as "nextOffset", sequence::float8, revision from ${this.own('_partitions')} where partition = $1`,
      [partition],
    );
    return position;
  }

  async write({ plan, instance }: Definition, batch: SinkBatch): Promise<boolean> {
    const { partition, from, to, progress } = batch;
    for (const table of plan.tables) await this.makeRoom(table, batch.tables.get(table.name)?.upserts ?? []);
    return this.postgres.transaction(BEGIN, async (query) => {
      // The lock only marks this session, so that `takeOver` can find it.
      await query(TAKE_LOCK, lockOf(this.schema, partition));
      // No match means that another sink has written this batch, or that the database was replaced.
      const advanced = await query(
        `update ${this.own('_partitions')}
         set next_offset = $3, sequence = $4, revision = $7, progress = coalesce($5, progress),
             row_writes = row_writes + $8, written_at = now()
         where partition = $1 and next_offset = $2
           and (select definition ->> 'instance' from ${this.own('_definitions')} where revision = $7) = $6
         returning partition`,
        [
          partition,
          from.nextOffset,
          to.nextOffset,
          to.sequence,
          JSON.stringify(progress),
          instance,
          to.revision,
          rowWritesOf(batch),
        ],
      );
      if (advanced.length === 0) return false;
      await forgetVisitors(query, this.schema, plan, batch.forgotten);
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

  async progress(): Promise<(WrittenProgress | null)[]> {
    const rows = await this.postgres.query<{ progress: WrittenProgress | null }>(
      `select progress || jsonb_build_object('rowWrites', row_writes) as progress
       from ${this.own('_partitions')} order by partition`,
    );
    return rows.map(({ progress }) => progress);
  }

  async expire({ plan }: Definition, nowMs: number): Promise<boolean> {
    let hasMore = await expireRejects(this.postgres.query, this.schema, nowMs - plan.retainRejectsMs);
    for (const { table, cutoffMs } of expiryOf(plan, await this.progress())) {
      if (await expireRows(this.postgres.query, this.schema, table, cutoffMs)) hasMore = true;
    }
    return hasMore;
  }

  async hasForgotten(request: string): Promise<boolean> {
    return (
      (await this.postgres.query(`select from ${this.own('_forgotten')} where request = $1`, [request])).length > 0
    );
  }

  replaceRows(
    { plan }: Definition,
    name: string,
    source: Database,
    range: ReplacedRange,
  ): Promise<{ removed: number; added: number }> {
    const table = plan.tables.find((it) => it.name === name) as TablePlan;
    return this.postgres.transaction(BEGIN, (query) =>
      replaceRows(query, plan, table, (source as PostgresDatabase).schema, range),
    );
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

  /** Before the rows' transaction, so that the schema is not locked while the rows are written. */
  private async makeRoom(table: TablePlan, rows: readonly JsonRow[]): Promise<void> {
    if (rows.length === 0) return;
    const hours = new Set(rows.map((row) => (row.window_start as string).slice(0, 'YYYY-MM-DDTHH'.length)));
    const timesMs = [...hours].map((hour) => Date.parse(`${hour}:00Z`));
    await addPartitions(this.postgres.query, this.schema, table, timesMs);
  }

  private own(name: string): string {
    return relation(this.schema, name);
  }
}
