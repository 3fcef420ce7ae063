import type { JsonRow } from '@windrow/aggregates';
import { fromJson } from '@windrow/events';
import type { Progress, Reject } from '@windrow/topics';
import type { WorkerReport } from '../status';
import { publicColumnsOf } from '../table-columns';
import { type Definition, supersedes } from '../task';
import type { Database, SinkBatch, SinkPosition } from './database';
import { MergedRows } from './merged-rows';

/** Stands in for Postgres in `preview`, the test driver and the simulation. */
export class MemoryDatabase implements Database {
  readonly rejects: Reject[] = [];
  private prepared: Definition | undefined;
  private readonly tables = new Map<string, MergedRows>();
  private partitions: { position: SinkPosition; progress: Progress | null }[] = [];
  private readonly workers = new Map<string, WorkerReport>();

  async definition(): Promise<Definition | undefined> {
    return this.prepared;
  }

  async prepare(definition: Definition): Promise<Definition> {
    if (this.prepared !== undefined)
      return supersedes(definition, this.prepared) ? (this.prepared = definition) : this.prepared;
    const start = { position: { nextOffset: 0, sequence: 0 }, progress: null };
    this.partitions = Array.from({ length: definition.partitions }, () => start);
    for (const table of definition.plan.tables) this.tables.set(table.name, new MergedRows(table));
    return (this.prepared = definition);
  }

  async takeOver(): Promise<void> {
    // A write here is over in one turn of the event loop, so none is ever left open.
  }

  async position(partition: number): Promise<SinkPosition> {
    return this.partitions[partition].position;
  }

  async write({ plan, instance }: Definition, batch: SinkBatch): Promise<boolean> {
    const { position, progress } = this.partitions[batch.partition];
    if (instance !== this.prepared?.instance || position.nextOffset !== batch.from.nextOffset) return false;
    this.partitions[batch.partition] = { position: batch.to, progress: batch.progress ?? progress };
    for (const { name, byVisitor } of plan.tables) {
      const { upserts = [], deletes = [] } = batch.tables.get(name) ?? {};
      const rows = this.tables.get(name) as MergedRows;
      for (const row of deletes) rows.add({ op: 'delete', table: name, row });
      for (const row of upserts) rows.add({ op: byVisitor ? 'set' : 'add', table: name, row: { ...row } });
    }
    for (const reject of batch.rejects) this.rejects.push(reject);
    return true;
  }

  async progress(): Promise<(Progress | null)[]> {
    return this.partitions.map(({ progress }) => progress);
  }

  async report(report: WorkerReport): Promise<void> {
    this.workers.set(report.worker, report);
  }

  async reports(): Promise<WorkerReport[]> {
    return [...this.workers.values()].sort((a, b) => b.reportedAtMs - a.reportedAtMs);
  }

  /** A table's public columns, in key order. */
  rows(name: string): JsonRow[] {
    const table = this.prepared?.plan.tables.find((it) => it.name === name);
    if (table === undefined) throw new Error(`The pipeline has no table ${name}.`);
    const columns = publicColumnsOf(table);
    return (this.tables.get(name) as MergedRows).merged.upserts
      .map((row) => ({
        row,
        key: [
          row.window_start,
          ...table.groupBy.map((it) => fromJson(it.type, row[it.name])),
          row.window_end,
        ] as string[],
      }))
      .sort((a, b) => {
        const at = a.key.findIndex((part, index) => part !== b.key[index]);
        return a.key[at] < b.key[at] ? -1 : 1;
      })
      .map(({ row }) => Object.fromEntries(columns.map((column) => [column, row[column]])));
  }
}
