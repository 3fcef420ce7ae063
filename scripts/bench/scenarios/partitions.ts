import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ServerProcess } from '@windrow/infra';
import { format } from '../figures';
import { markdownTable } from '../markdown-table';
import { CLICKS_PER_SECOND, fillOpenWindows, withClicks } from '../open-windows';
import { measurePause } from '../pause-meter';
import { ProcessMeter } from '../process-meter';
import { measureReadiness, startJob } from '../readiness';
import { stateDirOf } from '../systems/windrow';
import type { Scenario } from './scenario';

const OPEN_WINDOWS = 5_000_000;
const [BEFORE, AFTER] = [4, 16];

/** How long rows stand still while one worker goes to more partitions, beside how long it takes to restore its stores. */
export const partitions: Scenario = {
  name: 'partitions',

  async run(rig, { events = OPEN_WINDOWS }) {
    await rig.withRun(async (run) => {
      const windows = await fillOpenWindows(rig, run, events, { partitions: BEFORE });
      await rm(stateDirOf(run), { recursive: true });
      const restore = await measureReadiness(rig, run, windows.job);

      const worker = startJob(run, windows.job);
      const meters = [new ProcessMeter(worker)];
      let applyMs = 0;
      async function apply(): Promise<void> {
        const { command, env } = await windows.redefine({ partitions: AFTER });
        const logFile = join(run.directory, 'apply.log');
        const process = new ServerProcess({ name: 'apply', command: command.with(-2, 'apply'), env, logFile });
        meters.push(new ProcessMeter(process));
        const startMs = Date.now();
        await process.waitForSuccess().finally(() => process.stop('SIGKILL'));
        applyMs = Date.now() - startMs;
      }
      try {
        const { longestMs } = await withClicks(rig, windows, () => measurePause(rig, run, apply));
        const peaksMb = meters.map((meter) => format(meter.usageAt(Date.now()).peakResidentBytes / 1e6));
        const seconds = [restore.seconds, applyMs / 1000, longestMs / 1000].map((it) => format(it, 1));
        const table = markdownTable([
          ['Restore, s', 'apply, s', 'Longest wait of an event, s', "Worker's peak RSS, MB", "apply's"],
          [...seconds, ...peaksMb],
        ]);
        const load = `${format(events)} open windows, ${format(CLICKS_PER_SECOND)} events a second`;
        console.log(`\npartitions: from ${BEFORE} to ${AFTER}, ${load}\n\n${table}\n`);
      } finally {
        for (const meter of meters) meter.stop();
        await worker.stop('SIGKILL');
      }
    });
  },
};
