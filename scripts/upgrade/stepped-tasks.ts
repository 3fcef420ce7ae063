import {
  type Database,
  DEFAULT_LIMITS,
  type Deployment,
  openTask,
  type Task,
  taskName,
  tasksOf,
} from '@windrow/engine';
import type { Log, Write } from '@windrow/log';
import { claimStateDirectory, LevelStore, type RestoreProgress, type StateDirectory } from '@windrow/state';
import type { ManualClock } from '@windrow/testing';
import { Drain } from '@windrow/worker';
import { type Round, ROUND_MS } from './story';

export interface Ports {
  readonly log: Log;
  readonly database: Database;
  readonly clock: ManualClock;
  readonly stateDir: string;
}

/** A pipeline's tasks on LevelDB, taking turns. With no worker around them, nothing raises the format or expires rows. */
export class SteppedTasks {
  /** The names of tasks that get no turn. */
  readonly paused = new Set<string>();
  /** By partition: how much of the changelog its store lacked when it was last opened. */
  readonly replayedOffsets = new Map<number, number>();
  private readonly tasks = new Map<string, Task>();
  private deployment!: Deployment;
  private claimed: StateDirectory | undefined;

  constructor(private readonly ports: Ports) {}

  /** As after a crash: what was not committed is forgotten. */
  async open(deployment: Deployment, cacheBytes = DEFAULT_LIMITS.cacheBytes): Promise<void> {
    await this.close();
    this.deployment = deployment;
    this.replayedOffsets.clear();
    const { path } = (this.claimed = await claimStateDirectory(this.ports.stateDir, deployment.plan.name));
    const context = {
      ...this.ports,
      deployment,
      limits: { ...DEFAULT_LIMITS, cacheBytes },
      skipLostInput: false,
      signal: new AbortController().signal,
      openStore: (partition: number) => LevelStore.open(path, partition),
      onWarning: () => undefined,
    };
    for (const id of tasksOf(deployment)) {
      const onRestore = ({ totalOffsets }: RestoreProgress): void =>
        void this.replayedOffsets.set(id.partition, totalOffsets);
      this.tasks.set(taskName(id), await openTask(id, { ...context, onRestore }));
    }
  }

  async play({ events }: Round): Promise<void> {
    const { log, clock } = this.ports;
    await log.append(inputWrites(this.deployment.plan.input.topics[0], events));
    await this.settle();
    clock.moveTo(clock.nowMs() + ROUND_MS);
    await this.settle();
  }

  /** Gives the tasks turns until none has anything to do, or `isEnough` says so. */
  async settle(isEnough: () => Promise<boolean> = async () => false): Promise<void> {
    for (let isBusy = true; isBusy && !(await isEnough());) {
      isBusy = false;
      for (const [name, task] of this.tasks) if (!this.paused.has(name) && (await task.step(0))) isBusy = true;
    }
  }

  async flush(name: string): Promise<void> {
    await this.tasks.get(name)?.flush();
  }

  /** Gets every event that was sent into Postgres. */
  async drain(): Promise<void> {
    const drain = new Drain(this.ports.log, this.ports.database, this.deployment);
    await drain.poll();
    await this.settle();
    for (const name of this.tasks.keys()) if (name.startsWith('route')) await this.flush(name);
    await this.settle();
    if (!(await drain.poll()).isDone)
      throw new Error('The tasks have nothing to do, and the pipeline has not drained.');
  }

  async close(): Promise<void> {
    for (const task of this.tasks.values()) await task.close();
    this.tasks.clear();
    await this.claimed?.release();
    this.claimed = undefined;
  }
}

export function inputWrites(topic: string, events: Round['events']): Write[] {
  return events.map((texts, partition) => ({ topic, partition, records: texts.map((value) => ({ value })) }));
}
