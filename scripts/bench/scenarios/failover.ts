import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { freePort, ServerProcess } from '@windrow/infra';
import { isAlive, type WorkerReport } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { format, median } from '../figures';
import { markdownTable } from '../markdown-table';
import { CLICKS_PER_SECOND, fillOpenWindows, withClicks } from '../open-windows';
import { measurePause, type Pause } from '../pause-meter';
import { isReady } from '../readiness';
import { progress, type Rig, type Run } from '../rig';
import type { Job } from '../systems/system';
import type { Scenario } from './scenario';

const OPEN_WINDOWS = 5_000_000;
const WORKERS = 3;
const PARTITIONS = 4;
const POLL_MS = 200;
const PATIENCE_MS = 300_000;

/** How long rows stand still when workers with `--standbys 1` come, go and die. */
export const failover: Scenario = {
  name: 'failover',

  async run(rig, { runs, events = OPEN_WINDOWS }) {
    await rig.withRun(async (run) => {
      const windows = await fillOpenWindows(rig, run, events, { partitions: PARTITIONS });
      const group = new Group(rig, run, windows.job);
      const pauses = new Map<string, Pause[]>();
      async function measure(name: string, story: () => Promise<unknown>): Promise<void> {
        const startMs = Date.now();
        const pause = await measurePause(rig, run, story);
        progress(`  ${name}: ${JSON.stringify(pause)}, in ${format((Date.now() - startMs) / 1000)} s`);
        pauses.set(name, [...(pauses.get(name) ?? []), pause]);
      }
      try {
        await group.start(0);
        await withClicks(rig, windows, async () => {
          await measure('Nothing', () => setTimeout(5000));
          await measure('Two new workers', () =>
            Promise.all([group.start(1), group.start(2)]).then(() => group.settle()),
          );
          for (let round = 0; round < runs; round++) {
            await measure('Rolling restart', () => group.roll());
            const victim = await group.busiest();
            await measure('kill -9', () => group.stop(victim, 'SIGKILL'));
            await group.start(victim);
            await group.settle();
          }
        });
      } finally {
        await group.kill();
      }
      const load = `${format(events)} open windows, ${format(CLICKS_PER_SECOND)} events a second`;
      console.log(`\nfailover: ${load}\n\n${report(pauses)}\n`);
    });
  },
};

function report(pauses: ReadonlyMap<string, readonly Pause[]>): string {
  const cells = (valuesMs: number[]): string =>
    `${format(median(valuesMs) / 1000, 1)}, ${format(Math.max(...valuesMs) / 1000, 1)}`;
  return markdownTable([
    ['Median and worst, s', 'Until every sink writes', 'From every input', 'Longest wait of an event'],
    ...[...pauses].map(([name, results]) => [
      name,
      ...(['firstRowsMs', 'fullFlowMs', 'longestMs'] as const).map((figure) => cells(results.map((it) => it[figure]))),
    ]),
  ]);
}

/** The workers share a state directory, in which one that restarts finds its own folder free. */
class Group {
  private readonly workers: ServerProcess[] = [];
  private started = 0;

  constructor(
    private readonly rig: Rig,
    private readonly run: Run,
    private readonly job: Job,
  ) {}

  /** Resolves once it is ready, which is all that a rolling deploy waits for. */
  async start(index: number): Promise<void> {
    const port = await freePort();
    const worker = (this.workers[index] = new ServerProcess({
      name: 'windrow',
      command: [...this.job.command, '--standbys', '1', '--threads', '1', '--port', String(port)],
      env: this.job.env,
      logFile: join(this.run.directory, `worker-${this.started++}.log`),
    }));
    await this.until('a worker to be ready', async () => {
      if (worker.pid === undefined) throw worker.failure('ended');
      return isReady(port);
    });
  }

  async stop(index: number, signal: NodeJS.Signals): Promise<void> {
    const worker = this.workers[index];
    await worker.stop(signal);
    if (signal === 'SIGTERM' && (await worker.exited) !== 0) throw worker.failure('failed to stop');
  }

  async roll(): Promise<void> {
    for (let index = 0; index < WORKERS; index++) {
      await this.stop(index, 'SIGTERM');
      await this.start(index);
    }
    await this.settle();
  }

  /** Resolves once every worker runs an aggregate task, and every store has one standby, which has caught up. */
  settle(): Promise<void> {
    return this.until('the group to come to rest', async () => {
      const reports = await this.reports();
      const standbys = reports.flatMap((report) => report?.standbys ?? []);
      const isShared = reports.every((report) => aggregatesOf(report) > 0);
      return isShared && standbys.length === PARTITIONS && standbys.every(({ caughtUp }) => caughtUp);
    });
  }

  async busiest(): Promise<number> {
    const loads = (await this.reports()).map(aggregatesOf);
    return loads.indexOf(Math.max(...loads));
  }

  async kill(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.stop('SIGKILL')));
  }

  private async reports(): Promise<(WorkerReport | undefined)[]> {
    const { rows } = await this.rig.postgres.query<{ report: WorkerReport }>(
      `select report from ${this.run.name}._workers`,
    );
    const alive = rows.map(({ report }) => report).filter((report) => isAlive(report, Date.now()));
    return this.workers.map(({ pid }) => alive.find(({ worker }) => worker.endsWith(`:${pid}`)));
  }

  private async until(what: string, holds: () => Promise<boolean>): Promise<void> {
    for (const untilMs = Date.now() + PATIENCE_MS; !(await holds());) {
      if (Date.now() > untilMs) throw new OperatorError(`Gave up waiting for ${what}.`);
      await setTimeout(POLL_MS, undefined, { signal: this.rig.signal });
    }
  }
}

function aggregatesOf(report: WorkerReport | undefined): number {
  return report?.tasks.filter(({ task, state }) => task.startsWith('aggregate') && state === 'running').length ?? 0;
}
