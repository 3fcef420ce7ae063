import { createHash } from 'node:crypto';
import type { JsonRow } from '@windrow/aggregates';
import { MergedRows } from '@windrow/engine';
import { fromJson } from '@windrow/events';
import { relationsOf, visitorColumnsOf } from '@windrow/operators';
import {
  bareDefinition,
  alignmentOf,
  type Database,
  type Definition,
  expiryOf,
  firstPartitionsOf,
  alignPartitions,
  isWindowed,
  type Plan,
  type RebuildScope,
  type RebuildSurvey,
  rowWritesOf,
  type SinkBatch,
  type SinkPartition,
  type SinkPosition,
  STAGING_GONE,
  type SwapOutcome,
  type SwapPassage,
  type WorkerReport,
  type WrittenProgress,
} from '@windrow/plan';
import type { Reject } from '@windrow/topics';
import { expireCampaigns } from './expire-campaigns';
import { MemorySwaps } from './memory-swaps';
import { campaignStarts, replaceCampaigns, replaceWindows } from './replace-rows';

/** Stands in for Postgres in `preview`, the test driver and the simulation. */
export class MemoryDatabase implements Database {
  rejects: Reject[] = [];
  private readonly definitions = new Map<number, Definition>();
  /** Visitors, by the request that erased them. */
  private readonly forgotten = new Map<string, string>();
  private readonly tables = new Map<string, MergedRows>();
  private partitions: SinkPartition[] = [];
  private readonly workers = new Map<string, WorkerReport>();
  private readonly swaps = new MemorySwaps();
  /** Staging pipelines' databases, by name. */
  private readonly sources = new Map<string | undefined, MemoryDatabase>();

  private get prepared(): Definition | undefined {
    return this.definitions.get(Math.max(...this.definitions.keys()));
  }

  async definition(revision?: number): Promise<Definition | undefined> {
    return revision === undefined ? this.prepared : this.definitions.get(revision);
  }

  async prepare(definition: Definition): Promise<Definition> {
    const { plan, instance, revision } = definition;
    const { prepared } = this;
    if (prepared && (prepared.instance !== instance || this.definitions.has(revision))) return prepared;
    this.definitions.set(revision, bareDefinition(definition));
    const start = { position: { nextOffset: 0, sequence: 0, revision: 0 }, progress: null, rowWrites: 0 };
    if (prepared === undefined) this.partitions = Array.from({ length: firstPartitionsOf(definition) }, () => start);
    for (const relation of [...relationsOf(plan), ...relationsOf((this.prepared as Definition).plan)]) {
      this.tables.set(
        relation.name,
        Object.assign(this.tables.get(relation.name) ?? new MergedRows(relation), { relation }),
      );
    }
    return this.prepared as Definition;
  }

  async takeOver(): Promise<void> {
    // A write here is over in one turn of the event loop, so none is ever left open.
  }

  async position(partition: number): Promise<SinkPosition | undefined> {
    return this.partitions.at(partition)?.position;
  }

  async align(definition: Definition): Promise<boolean> {
    const outcome = alignPartitions(this.partitions, definition);
    if (typeof outcome !== 'string') this.partitions = outcome;
    return outcome !== 'not-yet';
  }

  async write(definition: Definition, batch: SinkBatch): Promise<boolean> {
    const { plan, instance } = definition;
    if (batch.partition >= this.partitions.length) return false;
    const { position, progress, rowWrites } = this.partitions[batch.partition];
    const stored = this.definitions.get(batch.to.revision);
    if (instance !== stored?.instance || position.nextOffset !== batch.from.nextOffset) return false;
    if ((progress?.revision ?? 0) < alignmentOf(definition)) return false;
    this.partitions[batch.partition] = {
      position: batch.to,
      progress: batch.progress ?? progress,
      rowWrites: rowWrites + rowWritesOf(batch),
    };
    for (const { request, visitor } of batch.forgotten) {
      this.forgotten.set(request, visitor);
      for (const { table, column } of visitorColumnsOf(plan).keys)
        this.tables.get(table)?.removeWhere((row) => row[column] === visitor);
      this.blankVisitors(plan, [visitor]);
    }
    for (const [name, { upserts, deletes }] of batch.tables) {
      const rows = this.tables.get(name) as MergedRows;
      for (const row of deletes) rows.add({ op: 'delete', table: name, row });
      // A row of an earlier revision lacks the columns that were added since.
      for (const row of upserts)
        rows.add({
          op: rows.relation.increments ? 'add' : 'set',
          table: name,
          row: { ...rows.relation.empty, ...row },
        });
      const { eventsColumn } = rows.relation;
      if (eventsColumn && upserts.some((row) => Number(row[eventsColumn]) <= 0)) {
        rows.removeWhere((row) => row[eventsColumn] === 0);
      }
    }
    for (const reject of batch.rejects) this.rejects.push(reject);
    return true;
  }

  async progress(): Promise<(WrittenProgress | null)[]> {
    return this.partitions.map(({ progress, rowWrites }) => progress && { ...progress, rowWrites });
  }

  async expire({ plan }: Definition, nowMs: number): Promise<boolean> {
    for (const { table, cutoffMs } of expiryOf(relationsOf(plan), await this.progress())) {
      this.tables.get(table.name)?.removeWhere((row) => Date.parse(row.window_end as string) <= cutoffMs);
    }
    expireCampaigns(plan, this.tables, await this.progress());
    this.rejects = this.rejects.filter(({ rejected_at }) => Date.parse(rejected_at) > nowMs - plan.retainRejectsMs);
    return false;
  }

  async hasForgotten(request: string): Promise<boolean> {
    return this.forgotten.has(request);
  }

  async surveyRebuild(_: Definition, __: string, source: Database): Promise<RebuildSurvey> {
    const staged = source as MemoryDatabase;
    this.sources.set(staged.prepared?.plan.name, staged);
    const forgotten = [...new Set(this.forgotten.values())].map((it) => createHash('sha256').update(it).digest('hex'));
    return { forgotten, campaigns: campaignStarts(this.tables, staged.tables) };
  }

  async passSwap(
    { plan, partitions }: Definition,
    { partition, from, nextOffset, swap }: SwapPassage,
  ): Promise<boolean> {
    const standing = this.partitions.at(partition);
    if (standing?.position.nextOffset !== from.nextOffset) return false;
    const isMade = this.swaps.arrive(swap, partition, partitions, () => {
      const { name, instance, sequences } = swap.source;
      const source = this.sources.get(name);
      const found = source?.partitions.map(({ position }) => position.sequence);
      if (source?.prepared?.instance !== instance || found?.join() !== sequences.join()) {
        return { removed: 0, added: 0, failure: STAGING_GONE };
      }
      return { ...this.replace(plan, swap.operator, source, swap.scope), failure: null };
    });
    if (isMade) this.partitions[partition] = { ...standing, position: { ...standing.position, nextOffset } };
    return isMade;
  }

  async swapOutcomes(): Promise<SwapOutcome[]> {
    return this.swaps.outcomes;
  }

  async replaceRows(
    { plan }: Definition,
    name: string,
    source: Database,
    scope: RebuildScope,
  ): Promise<{ removed: number; added: number }> {
    return this.replace(plan, name, source as MemoryDatabase, scope);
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
      .map(({ row }) =>
        Object.fromEntries(
          shown.map(({ name }) => [name, name in row ? row[name] : (table.relation.empty[name] ?? null)]),
        ),
      );
  }

  private replace(
    plan: Plan,
    name: string,
    source: MemoryDatabase,
    given: RebuildScope,
  ): { removed: number; added: number } {
    const completeUntilMs = Math.min(
      ...this.partitions.map(({ progress }) => progress?.tables[name]?.completeUntilMs ?? 0),
    );
    const scope = given.untilMs === undefined ? given : { ...given, untilMs: Math.min(given.untilMs, completeUntilMs) };
    const replacing = { live: this.tables, staged: source.tables, forgotten: [...this.forgotten.values()], scope };
    const table = relationsOf(plan)
      .filter(isWindowed)
      .find((it) => it.name === name);
    const counts = table ? replaceWindows(table, replacing) : replaceCampaigns(replacing);
    this.blankVisitors(plan, replacing.forgotten);
    return counts;
  }

  private blankVisitors(plan: Plan, visitors: readonly string[]): void {
    for (const { table, column } of visitorColumnsOf(plan).values) {
      for (const row of this.tables.get(table)?.merged.upserts ?? [])
        if (visitors.includes(row[column] as string)) row[column] = '';
    }
  }
}
