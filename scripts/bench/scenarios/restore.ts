import { createHash } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { OperatorError } from '@windrow/runtime';
import { claimStateDirectory, LevelStore } from '@windrow/state';
import { format, median } from '../figures';
import { awaitFinish } from '../finish-line';
import { loadInputTopic } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { measureReadiness, type Readiness, startJob } from '../readiness';
import { progress, type Rig, type Run } from '../rig';
import type { Job } from '../systems/system';
import { stateDirOf, windrowJob } from '../systems/windrow';
import type { Workload } from '../workloads';
import type { Scenario } from './scenario';

/** These reach just over a million sessions within one minute of event time, so no window ever completes. */
const WORKLOAD: Workload = { name: 'open-windows', events: 1_500_000, sessions: 1_750_000, eventsPerMinute: 2_000_000 };
/** Timers and entries. The keys before and after them are bookkeeping, which moves on whenever a task runs. */
const STATE_KEYS = [Buffer.of(2), Buffer.of(0xff)] as const;

/** How fast a worker gets back one lost store, from the start of its process until it is ready. */
export const restore: Scenario = {
  name: 'restore',

  async run(rig, { runs }) {
    const topic = await loadInputTopic(rig, WORKLOAD);
    await rig.withRun(async (run) => {
      const job = await windrowJob(rig, run, topic, { settings: { partitions: 1 } });
      const windows = await fillStore(rig, run, job);
      const digest = await digestStore(run);
      const results: Readiness[] = [];
      for (let round = 1; round <= runs; round++) {
        await rm(stateDirOf(run), { recursive: true });
        const result = await measureReadiness(rig, run, job);
        progress(`  run ${round} of ${runs}: ${format(windows / result.seconds)} entries/s`);
        results.push(result);
        if ((await digestStore(run)) !== digest) throw new OperatorError('The restored store is not the one lost.');
      }
      console.log(`\nrestore: one store of ${format(windows)} open windows\n\n${report(windows, results)}\n`);
    });
    await rig.log.deleteTopics([topic]);
  },
};

/** Resolves with the number of open windows. */
async function fillStore(rig: Rig, run: Run, job: Job): Promise<number> {
  progress('Filling the store');
  const process = startJob(run, job, '--drain');
  try {
    const { rows } = await awaitFinish(rig, process, job.table, WORKLOAD.events);
    await process.waitForSuccess();
    await rig.postgres.query(`vacuum analyze ${job.table}`); // Or Postgres would do so while the clock runs.
    return rows;
  } finally {
    await process.stop('SIGKILL');
  }
}

async function digestStore(run: Run): Promise<string> {
  const directory = await claimStateDirectory(stateDirOf(run), run.name);
  const store = await LevelStore.open(directory.path, 0);
  try {
    const hash = createHash('sha256');
    let count = 0;
    for await (const entry of store.scan(...STATE_KEYS)) {
      hash.update(Buffer.concat(entry));
      count++;
    }
    if (count < 1_000_000) throw new OperatorError(`The store has only ${format(count)} entries.`);
    return hash.digest('hex');
  } finally {
    await store.close();
    await directory.release();
  }
}

function report(windows: number, results: readonly Readiness[]): string {
  const speeds = results.map(({ seconds }) => windows / seconds);
  return markdownTable([
    ['System', 'Entries/s', 'Slowest', 'Fastest', 'Seconds', 'CPU seconds', 'Peak RSS, MB'],
    [
      'windrow',
      format(median(speeds)),
      format(Math.min(...speeds)),
      format(Math.max(...speeds)),
      format(median(results.map(({ seconds }) => seconds)), 1),
      format(median(results.map(({ cpuSeconds }) => cpuSeconds)), 1),
      format(Math.max(...results.map(({ peakResidentBytes }) => peakResidentBytes)) / 1e6),
    ],
  ]);
}
