import { once } from 'node:events';
import {
  type ChoreName,
  type Deployment,
  type Format,
  type Limits,
  NEWEST_FORMAT,
  type PositionsSnapshot,
  readStatus,
  snapshotPositions,
  type Status,
  type TaskId,
  taskName,
  tasksOf,
} from '@windrow/engine';
import type { Log } from '@windrow/log';
import { expectLookupTopics, LiveLookups, type LookupReport } from '@windrow/lookups';
import {
  type Database,
  expectTables,
  generationOf,
  type InputExtent,
  type Plan,
  type StandbyReport,
  supersedes,
  type TaskReport,
} from '@windrow/plan';
import type { Clock, Logger } from '@windrow/runtime';
import type { Claim } from './assignment';
import { ChoreFailures } from './chore-failures';
import { DefinitionWatch } from './definition-watch';
import { Drain, type DrainProgress } from './drain';
import { keepHouse } from './housekeeping';
import { type Disk, IdleStores } from './idle-stores';
import { inputExtents, inputPartitions } from './inputs';
import { Membership, SESSION_TIMEOUT_MS, type Share } from './membership';
import { watchOverdue } from './overdue';
import { raiseFormat } from './raise-format';
import { acrossRepartitions } from './repartition/stale-topics';
import { retry } from './retry';
import type { TaskJob, TaskPorts, TaskRunner } from './run-task';
import { setUp } from './set-up';
import { Standbys } from './standbys';
import { type Sizes, StorageGauge } from './storage-gauge';
import { Supervisor } from './supervisor';
import { Turns } from './turns';
import { Waits } from './waits';
import { withLookups } from './with-lookups';

const LOOK_AROUND_EVERY_MS = 3000;
const DRAIN_POLL_MS = 50;
const MAX_DRAIN_POLL_MS = 2000;
/** With the last commit, this must fit in the 25 s that a stop is given. */
const HAND_OVER_WITHIN_MS = 15_000;

export interface WorkerOptions extends Disk {
  readonly name: string;
  readonly plan: Plan;
  /** The cache is the whole worker's here, and is split among its aggregate tasks. */
  readonly limits: Limits;
  readonly skipLostInput: boolean;
  /** Whether to wait for Kafka and Postgres at start, as it does later. Otherwise a wrong address fails at once. */
  readonly waitAtStart: boolean;
  /** If given, the worker stops once all that the input held at its start is in Postgres. */
  readonly onDrainProgress?: (progress: DrainProgress) => void;
  readonly kafka: Log;
  readonly database: Database;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly runTask: TaskRunner;
  /** For each lookup's copy. */
  readonly lookupBytes?: number;
  readonly openFrames?: TaskPorts['openFrames'];
  /** Copies of each store to keep on other workers. None by default. */
  readonly standbys?: number;
  /** Without it, no storage is measured. */
  readonly sizes?: Sizes;
}

/** One member of a pipeline's group. It runs no task itself, so its heartbeats are never held up by one. */
export class Worker {
  private readonly stopping = new AbortController();
  private readonly waits: Waits;
  private readonly turns = new Turns();
  private readonly supervisor: Supervisor;
  private readonly standbys: Standbys;
  private readonly idleStores: IdleStores;
  private readonly gauge: StorageGauge | undefined;
  private readonly chores: ChoreFailures;
  private readonly lookups: LiveLookups;
  private deployment!: Deployment;
  private positions!: PositionsSnapshot;
  private definitionWatch!: DefinitionWatch;
  private membership!: Membership;
  private hasJoined = false;
  private hasWarmedUp = false;
  private isLeaving = false;
  private mayLeave = true;
  private fatal: unknown;

  constructor(private readonly options: WorkerOptions) {
    this.waits = new Waits(options.logger);
    this.chores = new ChoreFailures(options.logger, options.clock);
    this.lookups = new LiveLookups({
      log: options.kafka,
      clock: options.clock,
      maxBytes: options.lookupBytes,
      openFrames: options.openFrames,
      onWarning: (message) => options.logger.warn(message),
    });
    this.supervisor = new Supervisor({
      clock: options.clock,
      runTask: withLookups(acrossRepartitions(options.runTask, options.kafka), this.lookups),
      waits: this.waits,
      turns: this.turns,
      jobOf: (id) => this.jobOf(id),
      confirmShare: (signal) => this.membership.confirmShare(signal),
      onChoreFailure: (chore, reason) => this.chores.add(chore, reason),
      onFatal: (error) => this.fail(error),
    });
    this.standbys = new Standbys({ ...options, turns: this.turns, onFatal: (error) => this.fail(error) });
    this.gauge = options.sizes && new StorageGauge({ ...options, sizes: options.sizes });
    this.idleStores = new IdleStores({ ...options, turns: this.turns });
  }

  get tasks(): TaskReport[] {
    return this.supervisor.reports;
  }

  get standbyReports(): StandbyReport[] {
    return this.standbys.reports;
  }

  get choreFailures(): Readonly<Record<ChoreName, number>> {
    return this.chores.counts;
  }

  get lookupReports(): LookupReport[] {
    return this.lookups.reports;
  }

  /** Why the worker is not at work; nothing when it is. */
  get waitingFor(): string[] {
    if (this.waits.reasons.length > 0) return this.waits.reasons;
    if (!this.hasJoined) return ['Joining the group.'];
    // A rolling deploy that waits for this stops the next worker only once this one can stand in for it.
    if (!this.hasWarmedUp) return ['Warming up its stores.'];
    return this.tasks.filter(({ state }) => state !== 'running').map(({ task, state }) => `${task} is ${state}.`);
  }

  /** The whole pipeline's status, from Postgres. Undefined until this worker has joined the group. */
  async status(): Promise<Status | undefined> {
    const { database, clock } = this.options;
    return this.hasJoined ? readStatus(database, this.deployment, clock.nowMs()) : undefined;
  }

  /** Resolves when stopped or drained, and rejects on a fault that needs a person. */
  async run(): Promise<void> {
    const { plan, kafka, clock, waitAtStart, onDrainProgress } = this.options;
    const { signal } = this.stopping;
    const deployment = await (waitAtStart ? this.persist('set-up', () => this.setUp()) : this.setUp());
    if (deployment === undefined) return;
    const onWarning = (message: string): void => this.options.logger.warn(message);
    this.definitionWatch = new DefinitionWatch({ kafka, clock, signal, onWarning }, deployment);
    this.options.logger.info(`Running ${plan.name}.`);

    const member = kafka.member(`windrow-${plan.name}-workers`, SESSION_TIMEOUT_MS);
    this.membership = new Membership(member, clock, {
      claim: () => this.claim(),
      isOutdated: (claim) => this.isOutdated(claim),
      onShare: (share) => this.takeShare(share),
      onContact: () => this.waits.end('group'),
    });
    const loops = [
      this.persist('group', () => this.membership.stay(signal)),
      this.persist('look-around', () => this.lookAround()),
      keepHouse({
        ...this.options,
        signal,
        gauge: this.gauge,
        failures: this.chores,
        tasks: () => this.supervisor.tasks,
        deployment: () => this.deployment,
      }),
      ...(onDrainProgress ? [this.drain(onDrainProgress)] : []),
    ];
    for (const loop of loops) loop.catch((error: unknown) => this.fail(error));

    if (!signal.aborted) await once(signal, 'abort');
    // Commit, then leave: the next owner finds nothing to redo, and need not wait for a session to time out.
    this.supervisor.assign([]);
    this.standbys.assign([], this.deployment);
    await this.turns.finished();
    this.lookups.close();
    await Promise.allSettled([member.leave(), this.reportStopped()]);
    if (this.fatal !== undefined) throw this.fatal;
  }

  /** Its tasks go on until other workers have caught up with their stores, if there are any and it is soon done. */
  stop(): void {
    const { clock, logger } = this.options;
    if (this.isLeaving) return;
    this.isLeaving = true;
    if (this.mayLeave || this.waits.reasons.length > 0) return this.stopping.abort();
    logger.info('Stopping as soon as other workers have caught up with its stores.');
    void clock.sleep(HAND_OVER_WITHIN_MS, this.stopping.signal).then(() => this.stopping.abort());
  }

  private get aggregates(): TaskId[] {
    return this.supervisor.tasks.filter(({ stage }) => stage === 'aggregate');
  }

  private get storesInUse(): number[] {
    return [...this.aggregates.map(({ partition }) => partition), ...this.standbys.following];
  }

  private fail(error: unknown): void {
    if (!this.stopping.signal.aborted) this.fatal = error;
    this.stopping.abort();
  }

  private async setUp(): Promise<Deployment> {
    const { plan, kafka, database, clock, logger } = this.options;
    await expectLookupTopics(plan, kafka);
    const deployment = await setUp(plan, kafka, database, clock, (message) => logger.warn(message));
    this.positions = await snapshotPositions(kafka, deployment);
    return (this.deployment = deployment);
  }

  /** Tasks write the format that they were opened with, so a new one restarts them. */
  private adoptFormat(format: Format): void {
    if (format <= this.deployment.format || this.stopping.signal.aborted) return;
    const { plan, logger } = this.options;
    logger.info(`Upgraded ${plan.name} to format ${format}. Workers of earlier releases can no longer run it.`);
    this.deployment = { ...this.deployment, format };
    this.supervisor.restart(this.supervisor.tasks);
  }

  private async claim(): Promise<Claim> {
    const stored = await this.idleStores.usable(this.deployment);
    const { following, caughtUp } = this.standbys;
    return {
      known: tasksOf(this.deployment),
      running: this.supervisor.tasks,
      stored,
      format: NEWEST_FORMAT,
      standbys: { wanted: this.options.standbys ?? 0, following, caughtUp },
      isLeaving: this.isLeaving,
    };
  }

  /** Standbys are announced together, once the last has caught up, so that a new worker costs few rebalances. */
  private isOutdated({ known, standbys, isLeaving }: Claim): boolean {
    const { following, caughtUp } = this.standbys;
    const namesOf = (tasks: readonly TaskId[]): string => tasks.map(taskName).join();
    return (
      isLeaving !== this.isLeaving ||
      namesOf(known) !== namesOf(tasksOf(this.deployment)) ||
      (caughtUp.length === following.length && caughtUp.some((partition) => !standbys?.caughtUp.includes(partition)))
    );
  }

  private async takeShare({ tasks, standbys = [], mayLeave = true, commonFormat = 1 }: Share): Promise<void> {
    const { plan, kafka, clock } = this.options;
    this.mayLeave = mayLeave;
    if (this.isLeaving && mayLeave) return this.stopping.abort();
    if (commonFormat > this.deployment.format) {
      this.adoptFormat(await raiseFormat(kafka, clock, plan.name, commonFormat));
      if (this.stopping.signal.aborted) return;
    }
    this.hasJoined = true;
    const held = this.aggregates;
    this.supervisor.assign(tasks);
    // A cache is sized when its task opens. Those that stay must shrink, to make room for the new ones.
    if (this.aggregates.length > held.length) this.supervisor.restart(held);
    this.standbys.assign(standbys, this.deployment);
    this.hasWarmedUp ||= this.standbys.caughtUp.length === this.standbys.following.length;
    this.options.logger.debug({ tasks: this.tasks.map(({ task }) => task) }, 'Took its share of the tasks.');
  }

  private jobOf(id: TaskId): TaskJob {
    const { limits, skipLostInput } = this.options;
    const cacheBytes = limits.cacheBytes / Math.max(1, this.aggregates.length);
    const positions = id.stage === 'route' ? this.positions : undefined;
    return { id, deployment: this.deployment, positions, skipLostInput, limits: { ...limits, cacheBytes } };
  }

  /** Polls Kafka and Postgres every few seconds, which also detects when either hangs. */
  private async lookAround(): Promise<void> {
    const { clock } = this.options;
    const { signal } = this.stopping;
    const onOverdue = (reason: string): void => this.waits.begin('look-around', reason);
    while (!signal.aborted) {
      const [latest, inputs] = await watchOverdue(clock, 'Kafka', this.askKafka(), onOverdue);
      await watchOverdue(clock, 'Postgres', this.follow(latest, inputs), onOverdue);
      this.waits.end('look-around');
      await clock.sleep(LOOK_AROUND_EVERY_MS, signal);
    }
  }

  private async askKafka(): Promise<[Deployment, InputExtent[]]> {
    const { kafka } = this.options;
    const definition = await this.definitionWatch.latest();
    const inputs = await inputPartitions(kafka, definition.plan.input.topics);
    return [{ ...definition, inputs }, await inputExtents(kafka, inputs)];
  }

  /** Notes new revisions and input partitions, so that the group assigns their tasks, and reports to Postgres. */
  private async follow(latest: Deployment, inputs: readonly InputExtent[]): Promise<void> {
    const { kafka, database, logger } = this.options;
    // Postgres is asked each time, since a backup may have brought an older revision back.
    if (supersedes(latest, expectTables(await database.definition(), latest))) await database.prepare(latest);
    if (this.stopping.signal.aborted) return;
    this.adoptFormat(latest.format);
    if (supersedes(latest, this.deployment) || latest.inputs.length > this.deployment.inputs.length) {
      this.positions = await snapshotPositions(kafka, latest);
      logger.info(`Following revision ${latest.revision}, with ${latest.inputs.length} input partitions.`);
      const isRepartitioned = generationOf(latest) !== generationOf(this.deployment);
      this.deployment = { ...latest, format: this.deployment.format };
      if (isRepartitioned && !this.stopping.signal.aborted) this.supervisor.restart(this.supervisor.tasks);
    }
    this.standbys.assign(this.standbys.following, this.deployment);
    if (this.hasJoined) await this.idleStores.sweep(this.deployment, () => this.storesInUse);
    await this.report(inputs, false);
  }

  private async reportStopped(): Promise<void> {
    await this.report(await inputExtents(this.options.kafka, this.deployment.inputs), true);
  }

  private async report(inputs: readonly InputExtent[], stopped: boolean): Promise<void> {
    const { name, database, clock } = this.options;
    await this.gauge?.inherit();
    const storage = this.gauge?.report;
    const { tasks, standbyReports: standbys } = this;
    return database.report({ worker: name, reportedAtMs: clock.nowMs(), stopped, inputs, tasks, standbys, storage });
  }

  private async drain(onProgress: (progress: DrainProgress) => void): Promise<void> {
    const { kafka, database, clock } = this.options;
    const { signal } = this.stopping;
    let { deployment } = this;
    let drain = new Drain(kafka, database, deployment);
    while (!signal.aborted) {
      // A change may have taken out a topic, whose end would then never be reached.
      if (supersedes(this.deployment, deployment)) {
        deployment = this.deployment;
        drain = new Drain(kafka, database, deployment);
      }
      const progress = await this.persist('drain', () => drain.poll(this.tasks));
      if (progress !== undefined) onProgress(progress);
      if (progress?.isDone) {
        await this.gauge?.measurePipeline(this.deployment);
        this.stopping.abort();
      }
      // A poll reads how far each task is in each input.
      const pairs = deployment.partitions * deployment.inputs.length;
      await clock.sleep(Math.min(MAX_DRAIN_POLL_MS, Math.max(DRAIN_POLL_MS, pairs / 10)), signal);
    }
  }

  private async persist<T>(waiter: string, attempt: () => Promise<T>): Promise<T | undefined> {
    const onFault = (error: Error): void => this.waits.begin(waiter, error.message);
    const result = await retry({ clock: this.options.clock, signal: this.stopping.signal, onFault }, attempt);
    if (result !== undefined) this.waits.end(waiter);
    return result;
  }
}
