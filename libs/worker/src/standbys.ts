import { isDeepStrictEqual } from 'node:util';
import { changelogOf, type Deployment, type Limits } from '@windrow/engine';
import type { Log } from '@windrow/log';
import type { StandbyReport, TaskActivity } from '@windrow/plan';
import { type Clock, type Logger, OperatorError, UnavailableError } from '@windrow/runtime';
import { retry } from './retry';
import type { TaskRunner } from './run-task';
import type { Turns } from './turns';
import { Waits } from './waits';

/** Restoring this many offsets takes a small part of a second. */
const CAUGHT_UP_AT_LAG = 10_000;
/** One commit can add a quarter of a million at once, which is no reason to look for another worker. */
const BEHIND_AT_LAG = 500_000;

interface Surroundings {
  readonly kafka: Log;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly limits: Limits;
  readonly turns: Turns;
  readonly runTask: TaskRunner;
  onFatal(error: unknown): void;
}

interface Standby {
  readonly deployment: Deployment;
  readonly stopping: AbortController;
  report: StandbyReport;
}

/** Keeps a worker's standbys following. No row waits for one, so its faults neither stop the worker nor make it unready. */
export class Standbys {
  private readonly running = new Map<number, Standby>();
  private readonly waits: Waits;

  constructor(private readonly surroundings: Surroundings) {
    this.waits = new Waits(surroundings.logger);
  }

  get reports(): StandbyReport[] {
    return [...this.running.values()].map(({ report }) => report).sort((a, b) => a.partition - b.partition);
  }

  get following(): number[] {
    return this.reports.map(({ partition }) => partition);
  }

  get caughtUp(): number[] {
    return this.reports.filter(({ caughtUp }) => caughtUp).map(({ partition }) => partition);
  }

  /** Follows these partitions, if the deployment has them, and no others. One with a new changelog starts again. */
  assign(partitions: readonly number[], deployment: Deployment): void {
    const { turns, onFatal } = this.surroundings;
    const wanted = partitions.filter((partition) => partition < deployment.partitions);
    for (const [partition, standby] of this.running) {
      const isCurrent = isDeepStrictEqual(
        changelogOf(standby.deployment, partition),
        changelogOf(deployment, partition),
      );
      if (isCurrent && wanted.includes(partition)) continue;
      standby.stopping.abort();
      this.running.delete(partition);
    }
    for (const partition of wanted) {
      if (this.running.has(partition)) continue;
      const standby = {
        deployment,
        stopping: new AbortController(),
        report: { partition, lag: null, caughtUp: false },
      };
      this.running.set(partition, standby);
      turns.take({ stage: 'aggregate', partition }, () => this.keep(standby).catch(onFatal));
    }
  }

  private async keep(standby: Standby): Promise<void> {
    const { clock, limits, runTask } = this.surroundings;
    const { deployment, stopping } = standby;
    const { signal } = stopping;
    const { partition } = standby.report;
    const onActivity = (activity: TaskActivity): void => {
      if (activity.state !== 'restoring') return;
      const lag = activity.totalOffsets - activity.restoredOffsets;
      const caughtUp = lag <= (standby.report.caughtUp ? BEHIND_AT_LAG : CAUGHT_UP_AT_LAG);
      standby.report = { partition, lag, caughtUp };
      this.waits.end(String(partition));
    };
    const onFault = ({ message }: Error): void => {
      standby.report = { ...standby.report, caughtUp: false, waitingFor: message };
      this.waits.begin(String(partition), `A standby cannot follow. ${message}`);
    };
    const job = { id: { stage: 'standby', partition }, deployment, limits, skipLostInput: false } as const;
    await retry({ clock, signal, onFault }, () =>
      runTask(job, signal, { onActivity, onChoreFailure: () => undefined }).catch(async (error: unknown) => {
        throw error instanceof OperatorError && !signal.aborted ? await this.asTransient(error, standby) : error;
      }),
    );
    this.waits.end(String(partition));
  }

  private async asTransient(cause: Error, { deployment, report }: Standby): Promise<Error> {
    const { kafka } = this.surroundings;
    const { topic } = changelogOf(deployment, report.partition).changelog;
    const isGone = await kafka.partitionCount(topic).then(
      (count) => count === undefined,
      () => false,
    );
    return new UnavailableError(isGone ? `${topic} is gone, as after a change of partitions.` : cause.message, {
      cause,
    });
  }
}
