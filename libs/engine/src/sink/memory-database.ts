import type { JsonRow } from '@windrow/aggregates';
import { fromJson } from '@windrow/events';
import type { Progress, Reject } from '@windrow/topics';
import { relationsOf } from '../relations';
import type { WorkerReport } from '../status';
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
    for (const relation of relationsOf(definition.plan)) this.tables.set(relation.name, new MergedRows(relation));
    return (this.prepared = definition);
  }

  async takeOver(): Promise<void> {
    // A write here is over in one turn of the event loop, so none is ever left open.
  }

  async position(partition: number): Promise<SinkPosition> {
    return this.partitions[partition].position;
  }

  async write({ instance }: Definition, batch: SinkBatch): Promise<boolean> {
    const { position, progress } = this.partitions[batch.partition];
    if (instance !== this.prepared?.instance || position.nextOffset !== batch.from.nextOffset) return false;
    this.partitions[batch.partition] = { position: batch.to, progress: batch.progress ?? progress };
    for (const [name, { upserts, deletes }] of batch.tables) {
      const rows = this.tables.get(name) as MergedRows;
      for (const row of deletes) rows.add({ op: 'delete', table: name, row });
      for (const row of upserts)
        rows.add({ op: rows.relation.increments ? 'add' : 'set', table: name, row: { ...row } });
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
    const table = this.tables.get(name);
    if (table === undefined) throw new Error(`The pipeline has no table ${name}.`);
    const { keys, shown } = table.relation;
    return table.merged.upserts
      .map((row) => ({
        row,
        key: keys.map(({ name, type }) => fromJson(type === 'time' ? 'text' : type, row[name]) ?? ''),
      }))
      .sort((a, b) => {
        const at = a.key.findIndex((part, index) => part !== b.key[index]);
        return a.key[at] < b.key[at] ? -1 : 1;
      })
      .map(({ row }) => Object.fromEntries(shown.map(({ name }) => [name, row[name]])));
  }
}
