import { DEFAULT_LIMITS, type Deployment, openTask, type Task, tasksOf } from '@windrow/engine';
import { MemoryDatabase } from '@windrow/in-memory';
import { type Log, MemoryCluster, type OutgoingRecord, type TopicPartition, type Write } from '@windrow/log';
import type { SharedLookup } from '@windrow/lookups';
import { isolateOperator } from '@windrow/pipeline';
import { CODE, type Plan } from '@windrow/plan';
import { ManualClock } from '@windrow/testing';
import { type EventCounts, inputTopic, internalTopics, type Progress, type SummaryRecord } from '@windrow/topics';
import { Drain, setUp } from '@windrow/worker';
import { MeteredStore } from './metered-store';
import type { Arrival } from './sample';
import type { TableMeter } from './table-meter';

/** After the live part, a flush waits for this many events. */
const EVENTS_PER_SKIPPING_FLUSH = 500;
/** The events of one flush are handed over in pieces of up to this size. */
const MAX_PENDING = { events: 5000, bytes: 8 << 20 };
const CACHE_BYTES = 64 << 20;

/**
 * The real route and aggregate tasks on a manual clock, which jumps from one flush that has work to the next.
 * What they commit for Postgres goes to the meters, and what they commit only to recover from a crash goes nowhere.
 */
export class Replay {
  /** Entries of state and keys of open rows, which are what grows with the sample. */
  heldEntries = 0;
  private readonly clock = new ManualClock(0);
  private readonly log = new MemoryCluster(this.clock).connect();
  private readonly meters: ReadonlyMap<string, TableMeter>;
  private readonly routes: Task[] = [];
  private readonly aggregates: Task[] = [];
  private readonly stores: MeteredStore[] = [];
  private readonly progress: Progress[] = [];
  private deployment!: Deployment;
  private readonly database = new MemoryDatabase();
  private isLive = true;
  private pending: Arrival[] = [];
  private pendingBytes = 0;
  private unflushedEvents = 0;
  /** The flush that will write the last event so far. */
  private flushAtMs = 0;
  /** Flushes at which a partition will have been silent for `idleAfter`, which moves the watermark and releases rows. */
  private idleAtMs: number[] = [];

  private constructor(
    private readonly plan: Plan,
    private readonly inputs: readonly TopicPartition[],
    meters: readonly TableMeter[],
  ) {
    this.meters = new Map(meters.map((meter) => [meter.table.name, meter]));
  }

  /** Runs the meters' tables in place of the plan's own. */
  static async open(
    plan: Plan,
    inputs: readonly TopicPartition[],
    meters: readonly TableMeter[],
    lookups?: readonly SharedLookup[],
  ): Promise<Replay> {
    const tables = meters.map(({ table }) => table);
    const topics = [...new Set(inputs.map(({ topic }) => topic))];
    // Each task writes its own share of a row that visitors share. For any other row, one task does as many would.
    const partitions = tables.every(({ byVisitor }) => byVisitor) ? 1 : plan.partitions;
    const input = { ...plan.input, topics };
    const replay = new Replay({ ...isolateOperator(plan, ''), input, partitions, tables }, inputs, meters);
    await replay.openTasks(lookups);
    return replay;
  }

  get outcomes(): EventCounts {
    const total = (outcome: keyof EventCounts): number => sum(this.progress.map(({ events }) => events[outcome]));
    return {
      accepted: total('accepted'),
      filtered: total('filtered'),
      invalid: total('invalid'),
      duplicate: total('duplicate'),
    };
  }

  async add(event: Arrival): Promise<void> {
    const enoughEvents = this.isLive ? 1 : EVENTS_PER_SKIPPING_FLUSH;
    if (event.arrivalMs > this.flushAtMs && this.unflushedEvents >= enoughEvents) await this.flush();
    this.flushAtMs = this.nextFlushMs(event.arrivalMs);
    this.unflushedEvents++;
    this.pendingBytes += event.value?.length ?? 0;
    if (this.pending.push(event) < MAX_PENDING.events && this.pendingBytes < MAX_PENDING.bytes) return;

    // With a flush just behind them and the next still ahead, the tasks take the events in and write nothing.
    const lastFlushMs = this.flushAtMs - this.plan.flushEveryMs;
    await this.fallIdleBefore(this.flushAtMs);
    if (this.clock.nowMs() < lastFlushMs) await this.work(lastFlushMs, true);
    await this.deliver();
    await this.work(Math.min(event.arrivalMs, this.flushAtMs - 1), false);
  }

  /** As `run --drain` does: afterwards, the meters have seen every row. Flushes are skipped from then on. */
  async drain(): Promise<void> {
    await this.flush();
    await new Drain(this.log, this.database, this.deployment).poll();
    await this.work(this.flushAtMs, true);
    for (const meter of this.meters.values()) meter.endLivePart();
    this.isLive = false;
    this.idleAtMs = [];
  }

  async close(): Promise<void> {
    for (const task of [...this.routes, ...this.aggregates]) await task.close();
  }

  private async flush(): Promise<void> {
    const { flushAtMs, inputs, plan } = this;
    await this.fallIdleBefore(flushAtMs);
    await this.deliver();
    await this.work(flushAtMs, true);
    this.unflushedEvents = 0;
    if (!this.isLive) return;
    // A lone partition's earlier silences have been broken. Among several, each moves the idle ones along.
    this.idleAtMs = inputs.length === 1 ? [] : this.idleAtMs.filter((atMs) => atMs > flushAtMs);
    this.idleAtMs.push(this.nextFlushMs(flushAtMs + plan.input.idleAfterMs));
  }

  private async fallIdleBefore(timeMs: number): Promise<void> {
    while ((this.idleAtMs.at(0) ?? Infinity) < timeMs) await this.work(this.idleAtMs.shift() as number, true);
  }

  private nextFlushMs(timeMs: number): number {
    return Math.ceil(timeMs / this.plan.flushEveryMs) * this.plan.flushEveryMs;
  }

  private async deliver(): Promise<void> {
    const writes = this.inputs.map((input) => ({ ...input, records: [] as OutgoingRecord[] }));
    for (const event of this.pending.splice(0)) writes[event.input].records.push(event);
    this.pendingBytes = 0;
    await this.log.append(writes);
  }

  private async work(atMs: number, isFlush: boolean): Promise<void> {
    this.clock.moveTo(atMs);
    for (const [index, task] of this.routes.entries()) {
      while (await task.step(0));
      await task.flush();
      await this.log.trim(this.inputs[index], (await this.log.offsets(this.inputs[index])).endOffset);
    }
    for (const task of this.aggregates) {
      while (await task.step(0));
      if (!isFlush) continue;
      await task.flush();
      // That may have ended only the first pass of a sweep.
      while (await task.step(0));
    }
    this.readMeters();
  }

  private readMeters(): void {
    const { progress, stores, meters } = this;
    const stateBytes = new Map<string, number>();
    for (const [map, { bytes }] of stores.flatMap(({ parts }) => [...parts])) {
      // A table's maps are called `rows:TABLE`, `visitors:TABLE:CELL` and so on.
      const table = map.split(':')[1];
      stateBytes.set(table, (stateBytes.get(table) ?? 0) + bytes);
    }
    this.heldEntries = sum(stores.map(({ entries }) => entries));
    for (const [name, meter] of meters) {
      const tasks = stores.map((_, partition) => progress[partition]?.tables[name]);
      const total = (key: 'counted' | 'late'): number => sum(tasks.map((task) => task?.[key] ?? 0));
      const completeUntilMs = Math.min(...tasks.map((task) => task?.completeUntilMs ?? 0));
      const counts = { counted: total('counted'), late: total('late') };
      meter.advance(counts, completeUntilMs, stateBytes.get(name) ?? 0, this.clock.nowMs());
      this.heldEntries += meter.openRows;
    }
  }

  private async openTasks(lookups: readonly SharedLookup[] | undefined): Promise<void> {
    const { plan, inputs, log, database, clock } = this;
    await log.createTopics(
      plan.input.topics.map((topic) => {
        const spec = inputTopic(topic, inputs.filter((input) => input.topic === topic).length);
        // Records keep the timestamps that they come with: the clock is at their flush by the time they are written.
        return { ...spec, settings: { ...spec.settings, 'message.timestamp.type': 'CreateTime' } };
      }),
    );
    const deployment = (this.deployment = await setUp(plan, log, database));
    const context = {
      deployment,
      lookups,
      log: this.meteredLog(),
      database,
      clock,
      limits: { ...DEFAULT_LIMITS, cacheBytes: CACHE_BYTES / deployment.partitions, rowsPerWrite: Infinity },
      code: plan[CODE],
      skipLostInput: false,
      signal: new AbortController().signal,
      openStore: async (partition: number) => (this.stores[partition] = new MeteredStore()),
      onRestore: () => undefined,
      onWarning: () => undefined,
    };
    for (const id of tasksOf({ ...deployment, inputs })) {
      if (id.stage !== 'sink') (id.stage === 'route' ? this.routes : this.aggregates).push(await openTask(id, context));
    }
  }

  /** The log as tasks see it. Of their commits, only the shuffle is stored. */
  private meteredLog(): Log {
    const { shuffle, summary } = internalTopics(this.plan.name, this.deployment.partitions);
    const fence: Log['fence'] = async () => ({
      commit: async (writes) => {
        const shuffled: Write[] = [];
        for (const write of writes) {
          if (write.topic === shuffle.topic) shuffled.push(write);
          if (write.topic === summary.topic) this.summarize(write);
        }
        await this.log.append(shuffled);
        // Offsets matter only to a restore.
        return [0];
      },
    });
    return Object.assign(Object.create(this.log) as Log, { fence });
  }

  private summarize({ partition, records }: Write): void {
    for (const { value } of records) {
      const record = JSON.parse(value as string) as SummaryRecord;
      const bytes = (value as string).length;
      if ('table' in record && record.op !== 'rebuild') this.meters.get(record.table)?.write(record, bytes);
      else if (record.op === 'commit' && record.progress) this.progress[partition] = record.progress;
    }
  }
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
