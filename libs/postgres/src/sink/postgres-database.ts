import { relationNamed, relationsOf, rowRetentionOf } from '@windrow/operators';
import {
  type Database,
  type Definition,
  expiryOf,
  type RebuildScope,
  type RebuildSurvey,
  type SinkBatch,
  type SinkPosition,
  type SwapOutcome,
  type SwapPassage,
  type WindowedRelation,
  type WorkerReport,
  type WrittenProgress,
} from '@windrow/plan';
import type { Postgres } from '../connection/postgres';
import { BEGIN, END_LOCK_HOLDERS, lockOf } from '../locks';
import { relation } from '../names';
import { expectEncoding } from '../schema/catalog';
import { prepareSchema } from '../schema/definitions';
import { readDefinition } from '../schema/read-definitions';
import { addPartitionsFor } from '../schema/time-partitions';
import { storableText } from '../sql-types';
import { writeBacklog } from './backlog';
import { expireAll } from './expire';
import { eraseRows } from './forget-visitors';
import { align } from './align';
import { replaceRows } from './replace-rows';
import { passSwap, readSwapOutcomes, surveyRebuild } from './swap-rows';
import { writeBatch } from './write-batch';

/** One pipeline's schema. */
export class PostgresDatabase implements Database {
  private expiry: { readonly revision: number; readonly slices: AsyncGenerator<void, void> } | undefined;

  constructor(
    private readonly postgres: Postgres,
    private readonly schema: string,
  ) {}

  async definition(revision?: number): Promise<Definition | undefined> {
    const definition = await readDefinition(this.postgres.query, this.schema, revision);
    // A first start calls this before it creates anything, so a wrong encoding leaves no topics behind.
    if (definition === undefined) await expectEncoding(this.postgres.query);
    return definition;
  }

  prepare(definition: Definition): Promise<Definition> {
    return prepareSchema(this.postgres, this.schema, definition);
  }

  async takeOver(partition: number): Promise<void> {
    await this.postgres.query(END_LOCK_HOLDERS, lockOf(this.schema, partition));
  }

  async position(partition: number): Promise<SinkPosition | undefined> {
    const rows = await this.postgres.query<{ position: SinkPosition }>(
      `select json_build_object('nextOffset', next_offset, 'sequence', sequence, 'revision', revision) as position
       from ${this.own('_partitions')} where partition = $1`,
      [partition],
    );
    // A sink goes on from what this says, so all that comes before must be in the tables.
    await writeBacklog(this.postgres, this.schema, partition);
    return rows.at(0)?.position;
  }

  align(definition: Definition, partition: number): Promise<boolean> {
    return align(this.postgres, this.schema, definition, partition);
  }

  async write(definition: Definition, batch: SinkBatch): Promise<boolean> {
    const { postgres, schema } = this;
    if (batch.forgotten.length > 0 && !(await eraseRows(postgres, schema, definition, batch))) return false;
    // Partitions are added first, so that the schema is not locked while the rows are written.
    for (const table of relationsOf(definition.plan))
      await addPartitionsFor(postgres.query, schema, table, batch.tables.get(table.name)?.upserts ?? []);
    return writeBatch(postgres, schema, definition, batch);
  }

  async progress(): Promise<(WrittenProgress | null)[]> {
    const rows = await this.postgres.query<{ progress: WrittenProgress | null }>(
      `select progress || jsonb_build_object('rowWrites', row_writes) as progress
       from ${this.own('_partitions')} order by partition`,
    );
    return rows.map(({ progress }) => progress);
  }

  async expire({ plan, revision }: Definition, nowMs: number): Promise<boolean> {
    let { expiry } = this;
    this.expiry = undefined;
    if (expiry?.revision !== revision) {
      const cutoffs = {
        rejectsMs: nowMs - plan.retainRejectsMs,
        campaigns: rowRetentionOf(plan),
        tables: expiryOf(relationsOf(plan), await this.progress()),
      };
      expiry = { revision, slices: expireAll(this.postgres, this.schema, cutoffs) };
    }
    if ((await expiry.slices.next()).done) return false;
    this.expiry = expiry;
    return true;
  }

  async hasForgotten(request: string): Promise<boolean> {
    return (
      (await this.postgres.query(`select from ${this.own('_forgotten')} where request = $1`, [request])).length > 0
    );
  }

  surveyRebuild({ plan }: Definition, operator: string, source: Database): Promise<RebuildSurvey> {
    return surveyRebuild(this.postgres, plan, operator, (source as PostgresDatabase).schema);
  }

  passSwap(definition: Definition, passage: SwapPassage): Promise<boolean> {
    return passSwap(this.postgres, this.schema, definition, passage);
  }

  swapOutcomes(): Promise<SwapOutcome[]> {
    return readSwapOutcomes(this.postgres.query, this.schema);
  }

  replaceRows(
    { plan }: Definition,
    name: string,
    source: Database,
    scope: RebuildScope,
  ): Promise<{ removed: number; added: number }> {
    const table = relationNamed(plan, name) as WindowedRelation;
    return this.postgres.transaction(BEGIN, (query) =>
      replaceRows(query, plan, table, (source as PostgresDatabase).schema, scope),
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
      [report.worker, JSON.stringify(report, (_, it: unknown) => (typeof it === 'string' ? storableText(it) : it))],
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
