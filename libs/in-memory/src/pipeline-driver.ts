import { randomUUID } from 'node:crypto';
import type { JsonRow } from '@windrow/aggregates';
import type { UserCode } from '@windrow/code';
import {
  DEFAULT_LIMITS,
  type Deployment,
  type Limits,
  openTask,
  readStatus,
  type Status,
  type Task,
  taskName,
  tasksOf,
} from '@windrow/engine';
import { type Log, type LogRecord, MemoryCluster, readToEnd, recordsOf, type TopicSpec } from '@windrow/log';
import { lookupTopicSpecs, SteppedLookups } from '@windrow/lookups';
import { CODE, type Plan } from '@windrow/plan';
import { MemoryStore, type Store } from '@windrow/state';
import { ManualClock } from '@windrow/testing';
import { inputTopic, type Reject } from '@windrow/topics';
import {
  applyPlan,
  type Change,
  Drain,
  inputExtents,
  rebuild,
  type RebuildPorts,
  type Rebuilt,
  removeTopics,
  requestForget,
  setUp,
} from '@windrow/worker';
import { MemoryDatabase } from './memory-database';

/** The clock moves in steps no longer than this, or than a small share of the way, whichever is more. */
const TICK_MS = 100;
const MAX_TICKS = 200;

export interface DriverOptions {
  /** Where the clock starts. */
  readonly nowMs: number;
  /** Of each input topic; one by default. */
  readonly inputPartitions?: number;
  readonly limits?: Partial<Limits>;
  /** Internal topics that were made by hand, before the first start. */
  readonly topics?: readonly TopicSpec[];
  /** By default, stores are in memory. */
  readonly openStore?: (partition: number) => Promise<Store>;
}

/** Runs a pipeline's real tasks one step at a time, with no Kafka, no Postgres and a clock that the caller moves. */
export class PipelineDriver {
  /** Names of tasks that get no turn, as if they were stuck or had no owner. */
  readonly paused = new Set<string>();
  /** What a worker or a command would have logged. */
  readonly warnings: string[] = [];
  lookups!: SteppedLookups;
  private readonly stores = new Map<number, Store>();
  private readonly tasks = new Map<string, Task>();

  private constructor(
    private readonly options: DriverOptions,
    readonly clock: ManualClock,
    readonly cluster: MemoryCluster,
    private readonly log: Log,
    private readonly database: MemoryDatabase,
    private deployment: Deployment,
    private code: UserCode | undefined,
  ) {}

  static async open(plan: Plan, options: DriverOptions): Promise<PipelineDriver> {
    const clock = new ManualClock(options.nowMs);
    return PipelineDriver.openOn(new MemoryCluster(clock), clock, new MemoryDatabase(), plan, options);
  }

  private static async openOn(
    cluster: MemoryCluster,
    clock: ManualClock,
    database: MemoryDatabase,
    plan: Plan,
    options: DriverOptions,
  ): Promise<PipelineDriver> {
    const log = cluster.connect();
    await log.createTopics(plan.input.topics.map((topic) => inputTopic(topic, options.inputPartitions ?? 1)));
    await log.createTopics(options.topics ?? []);
    await log.createTopics(lookupTopicSpecs(plan));
    const driver = new PipelineDriver(
      options,
      clock,
      cluster,
      log,
      database,
      await setUp(plan, log, database),
      plan[CODE],
    );
    await driver.restart();
    return driver;
  }

  /** Writes events to the input, arriving now, and lets the tasks take them in. Bytes and text go as they are. */
  async send(
    events: readonly unknown[],
    to: {
      readonly topic?: string;
      readonly partition?: number;
      readonly key?: string;
      readonly headers?: Record<string, string>;
      /** Only a lookup's topic keeps it. */
      readonly timestampMs?: number;
    } = {},
  ): Promise<void> {
    const { topic = this.deployment.plan.input.topics[0], partition = 0 } = to;
    const records = events.map((event) => ({
      key: to.key === undefined ? undefined : Buffer.from(to.key),
      headers: to.headers,
      timestampMs: to.timestampMs,
      value: event === null || event instanceof Uint8Array || typeof event === 'string' ? event : JSON.stringify(event),
    }));
    if (records.length > 0) await this.log.append([{ topic, partition, records }]);
    await this.runUntilIdle();
  }

  /** Lets wall-clock time pass, with the tasks at work. */
  async advance(durationMs: number): Promise<void> {
    const untilMs = this.clock.nowMs() + durationMs;
    const tickMs = Math.max(TICK_MS, Math.ceil(durationMs / MAX_TICKS));
    while (this.clock.nowMs() < untilMs) {
      this.clock.moveTo(Math.min(untilMs, this.clock.nowMs() + tickMs));
      await this.runUntilIdle();
    }
  }

  /** As `run --drain` does: afterwards, every event that was sent is in the rows. No time passes. */
  async drain(): Promise<void> {
    const drain = new Drain(this.log, this.database, this.deployment);
    await drain.poll();
    await this.runUntilIdle();
    for (const [name, task] of this.tasks) if (name.startsWith('route') && !this.paused.has(name)) await task.flush();
    await this.runUntilIdle();
    if (!(await drain.poll()).isDone) throw new Error('The pipeline cannot drain while paused.');
  }

  /** As `windrow apply` does. */
  async apply(plan: Plan): Promise<Change> {
    const change = await applyPlan(plan, this.log);
    this.deployment = await setUp(plan, this.log, this.database);
    this.code = plan[CODE];
    await this.restart();
    return change;
  }

  /** As `windrow rebuild` does. */
  async rebuild(table: string, ports: Partial<RebuildPorts> = {}): Promise<Rebuilt> {
    const { cluster, clock, log, database, code } = this;
    const { name } = this.deployment.plan;
    let staging = new MemoryDatabase();
    const rebuilding = rebuild(name, table, {
      kafka: log,
      clock,
      code,
      databaseOf: (pipeline) => (pipeline === name ? database : staging),
      discard: (pipeline) => ((staging = new MemoryDatabase()), removeTopics(log, pipeline)),
      withStores: (_, work) => work(async () => new MemoryStore()),
      onWarning: (message) => this.warnings.push(message),
      drain: async (plan) => {
        const options = { nowMs: clock.nowMs() };
        const driver = await PipelineDriver.openOn(cluster, clock, staging, { ...plan, [CODE]: code }, options);
        await driver.drain().finally(() => driver.close());
      },
      awaitWorkers: async ({ revision }, _, isDone) => {
        // A route task is fenced at the cut, and cannot be opened again until the rebuild is over.
        if (revision > this.deployment.revision) await this.closeRouteTasks();
        await isDone();
        await (this.tasks.has(taskName(tasksOf(this.deployment)[0])) ? this.drain() : this.runUntilIdle());
        if (!(await isDone())) throw new Error('The pipeline cannot be rebuilt while paused.');
      },
      ...ports,
    });
    return rebuilding.finally(async () => {
      this.deployment = await setUp(this.deployment.plan, log, database);
      await this.restart();
    });
  }

  /** As a worker does every minute, for `retain` and `retainRows`. */
  async expire(): Promise<void> {
    await this.database.expire(this.deployment, this.clock.nowMs());
  }

  /** As `windrow forget` does. */
  async forget(visitor: string): Promise<void> {
    await requestForget(this.log, this.deployment, visitor, randomUUID());
    await this.drain();
  }

  /** As after a crash: what was not committed is forgotten. */
  async restart({ loseState = false }: { readonly loseState?: boolean } = {}): Promise<void> {
    await this.close();
    if (loseState) this.stores.clear();
    const { deployment, log, database, clock, options } = this;
    this.lookups = new SteppedLookups(deployment.plan, { log, clock, onWarning: (it) => this.warnings.push(it) });
    const context = {
      lookups: this.lookups.shared,
      deployment,
      log,
      database,
      clock,
      limits: { ...DEFAULT_LIMITS, ...options.limits },
      code: this.code && { ...this.code, checksArguments: true },
      skipLostInput: false,
      signal: new AbortController().signal,
      openStore: options.openStore ?? ((partition: number) => this.memoryStore(partition)),
      onRestore: () => undefined,
      onWarning: () => undefined,
    };
    for (const id of tasksOf(deployment)) this.tasks.set(taskName(id), await openTask(id, context));
  }

  /** Frees the input, once it has been routed. */
  async trim(): Promise<void> {
    for (const [name, task] of this.tasks) if (name.startsWith('route')) await task.flush();
    await this.runUntilIdle();
    for (const input of await inputExtents(this.log, this.deployment.inputs))
      await this.log.trim(input, input.stableOffset);
  }

  /** In key order. */
  rows(table: string): JsonRow[] {
    return this.database.rows(table);
  }

  /** What has been committed to a topic, partition by partition. */
  async records(topic: string): Promise<LogRecord[]> {
    const records = [];
    for (let partition = 0; partition < ((await this.log.partitionCount(topic)) ?? 0); partition++) {
      for await (const batch of readToEnd(this.log, { topic, partition }, 0)) records.push(...recordsOf(batch));
    }
    return records;
  }

  get rejects(): readonly Reject[] {
    return this.database.rejects;
  }

  async status(): Promise<Status> {
    const { deployment: definition, database, log, clock } = this;
    return readStatus(database, definition, clock.nowMs(), await inputExtents(log, definition.inputs));
  }

  async close(): Promise<void> {
    for (const task of this.tasks.values()) await task.close();
    this.tasks.clear();
  }

  private async closeRouteTasks(): Promise<void> {
    for (const [name, task] of this.tasks) if (name.startsWith('route') && this.tasks.delete(name)) await task.close();
  }

  private async runUntilIdle(): Promise<void> {
    await this.lookups.catchUp();
    for (let isBusy = true; isBusy;) {
      isBusy = false;
      for (const [name, task] of this.tasks) if (!this.paused.has(name) && (await task.step(0))) isBusy = true;
    }
  }

  private async memoryStore(partition: number): Promise<Store> {
    const store = this.stores.get(partition) ?? new MemoryStore();
    this.stores.set(partition, store);
    return store;
  }
}
