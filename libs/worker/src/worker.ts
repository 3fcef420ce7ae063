import { once } from 'node:events';
import {
  type Database,
  type Deployment,
  type Limits,
  supersedes,
  type TaskId,
  type TaskReport,
  tasksOf,
} from '@windrow/engine';
import type { Log } from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import type { Clock, Logger } from '@windrow/runtime';
import { drainProgress, type DrainProgress, requestDrain } from './drain';
import { inputExtents, inputPartitions } from './inputs';
import { Membership, SESSION_TIMEOUT_MS } from './membership';
import { retry } from './retry';
import type { TaskJob, TaskRunner } from './run-task';
import { setUp } from './set-up';
import { expectDefinition } from './stored-definition';
import { Supervisor } from './supervisor';
import { Waits } from './waits';

const LOOK_AROUND_EVERY_MS = 3000;
const DRAIN_POLL_MS = 50;

export interface WorkerOptions {
  readonly name: string;
  readonly plan: Plan;
  /** The cache is the whole worker's here, and is split among its aggregate tasks. */
  readonly limits: Limits;
  readonly skipLostInput: boolean;
  /** Whether to wait for Kafka and Postgres at start, as it does later. Otherwise a wrong address fails at once. */
  readonly waitAtStart: boolean;
  /** If given, the worker stops once all that the input held at its start is in Postgres. */
  readonly onDrainProgress?: (progress: DrainProgress) => void;
  readonly log: Log;
  readonly database: Database;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly runTask: TaskRunner;
  storedPartitions(): Promise<number[]>;
}

/** One member of a pipeline's group. It computes nothing itself, so its heartbeats are never held up by a task. */
export class Worker {
  private readonly stopping = new AbortController();
  private readonly waits: Waits;
  private readonly supervisor: Supervisor;
  private deployment!: Deployment;
  private membership!: Membership;
  private hasJoined = false;
  private fatal: unknown;

  constructor(private readonly options: WorkerOptions) {
    this.waits = new Waits(options.logger);
    this.supervisor = new Supervisor({
      clock: options.clock,
      runTask: options.runTask,
      waits: this.waits,
      jobOf: (id) => this.jobOf(id),
      confirmShare: (signal) => this.membership.confirmShare(signal),
      onFatal: (error) => this.fail(error),
    });
  }

  get tasks(): TaskReport[] {
    return this.supervisor.reports;
  }

  /** Why the worker is not at work; nothing when it is. */
  get waitingFor(): string[] {
    if (this.waits.reasons.length > 0) return this.waits.reasons;
    if (!this.hasJoined) return ['Joining the group.'];
    return this.tasks.filter(({ state }) => state !== 'running').map(({ task, state }) => `${task} is ${state}.`);
  }

  /** Resolves when stopped or drained, and rejects on a fault that needs a person. */
  async run(): Promise<void> {
    const { plan, log, database, clock, waitAtStart, onDrainProgress } = this.options;
    const { signal } = this.stopping;
    const start = (): Promise<Deployment> => setUp(plan, log, database);
    const deployment = await (waitAtStart ? this.persist('set-up', start) : start());
    if (deployment === undefined) return;
    this.deployment = deployment;
    this.options.logger.info(`Running ${plan.name}.`);

    const member = log.member(`windrow-${plan.name}-workers`, SESSION_TIMEOUT_MS);
    const knownTasks = (): TaskId[] => tasksOf(this.deployment);
    this.membership = new Membership(member, clock, {
      knownTasks,
      claim: async () => ({
        known: knownTasks(),
        running: this.supervisor.tasks,
        stored: await this.options.storedPartitions(),
      }),
      onShare: (tasks) => this.takeShare(tasks),
      onContact: () => this.waits.end('group'),
    });
    const loops = [
      this.persist('group', () => this.membership.stay(signal)),
      this.persist('look-around', () => this.lookAround()),
      ...(onDrainProgress ? [this.drain(onDrainProgress)] : []),
    ];
    for (const loop of loops) loop.catch((error: unknown) => this.fail(error));

    if (!signal.aborted) await once(signal, 'abort');
    // Commit, then leave: the next owner finds nothing to redo, and need not wait for a session to time out.
    await this.supervisor.stop();
    await Promise.allSettled([member.leave(), this.report(true)]);
    if (this.fatal !== undefined) throw this.fatal;
  }

  stop(): void {
    this.stopping.abort();
  }

  private fail(error: unknown): void {
    if (!this.stopping.signal.aborted) this.fatal = error;
    this.stop();
  }

  private takeShare(tasks: readonly TaskId[]): void {
    this.hasJoined = true;
    this.supervisor.assign(tasks);
    this.options.logger.debug({ tasks: this.tasks.map(({ task }) => task) }, 'Took its share of the tasks.');
  }

  private jobOf(id: TaskId): TaskJob {
    const { limits, skipLostInput } = this.options;
    const stores = this.supervisor.tasks.filter(({ stage }) => stage === 'aggregate').length;
    const cacheBytes = limits.cacheBytes / Math.max(1, stores);
    return { id, deployment: this.deployment, skipLostInput, limits: { ...limits, cacheBytes } };
  }

  /** Notices a new definition or new input partitions, and tells Postgres how things stand. */
  private async lookAround(): Promise<void> {
    const { log, clock, database, logger } = this.options;
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const known = this.deployment;
      const definition = await expectDefinition(log, known);
      const inputs = await inputPartitions(log, definition.plan.input.topics);
      if (supersedes(definition, known) || inputs.length > known.inputs.length) {
        logger.info(`Following revision ${definition.revision}, with ${inputs.length} input partitions.`);
        await database.prepare(definition);
        this.deployment = { ...definition, inputs };
        if (!signal.aborted) this.supervisor.restart();
      }
      await this.report(false);
      this.waits.end('look-around');
      await clock.sleep(LOOK_AROUND_EVERY_MS, signal);
    }
  }

  private async report(stopped: boolean): Promise<void> {
    const { name, log, database, clock } = this.options;
    const inputs = await inputExtents(log, this.deployment.inputs);
    if (!stopped && this.stopping.signal.aborted) return;
    await database.report({ worker: name, reportedAtMs: clock.nowMs(), stopped, inputs, tasks: this.tasks });
  }

  private async drain(onProgress: (progress: DrainProgress) => void): Promise<void> {
    const { log, database, clock } = this.options;
    const { signal } = this.stopping;
    const inputs = await this.persist('drain', async () => {
      const extents = await inputExtents(log, this.deployment.inputs);
      await requestDrain(log, this.deployment, extents);
      return extents;
    });
    while (inputs !== undefined && !signal.aborted) {
      const progress = await this.persist('drain', () => drainProgress(database, inputs));
      if (progress !== undefined) onProgress(progress);
      if (progress?.isDone) this.stop();
      await clock.sleep(DRAIN_POLL_MS, signal);
    }
  }

  private async persist<T>(waiter: string, attempt: () => Promise<T>): Promise<T | undefined> {
    const onFault = (error: Error): void => this.waits.begin(waiter, error.message);
    const result = await retry({ clock: this.options.clock, signal: this.stopping.signal, onFault }, attempt);
    if (result !== undefined) this.waits.end(waiter);
    return result;
  }
}
