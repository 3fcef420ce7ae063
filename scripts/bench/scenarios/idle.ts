import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ServerProcess } from '@windrow/infra';
import { format, median } from '../figures';
import { awaitFinish } from '../finish-line';
import { loadInputTopic } from '../input-topic';
import { ProcessMeter } from '../process-meter';
import type { Rig, Run } from '../rig';
import { windrowJob } from '../systems/windrow';
import type { Scenario } from './scenario';

const WORKLOAD = { name: 'idle', events: 400_000, sessions: 60_000, eventsPerMinute: 200_000 };
/** The default `idleAfter` and a few flushes. Until then the worker still has windows to complete. */
const SETTLE_MS = 75_000;
const IDLE_MS = 60_000;

/** What a worker costs once it has nothing left to do. The runs go side by side, since all they do is wait. */
export const idle: Scenario = {
  name: 'idle',

  async run(rig, { runs }) {
    const topic = await loadInputTopic(rig, WORKLOAD);
    const percents = await Promise.all(
      Array.from({ length: runs }, () => rig.withRun((run) => measurePercent(rig, run, topic))),
    );
    await rig.log.deleteTopics([topic]);
    const each = percents.map((percent) => format(percent, 1)).join(', ');
    console.log(`\nidle: ${format(median(percents), 1)}% of a core (${each})\n`);
  },
};

async function measurePercent(rig: Rig, run: Run, topic: string): Promise<number> {
  const { command, env, table } = await windrowJob(rig, run, topic);
  const worker = new ServerProcess({ name: 'windrow', command, env, logFile: join(run.directory, 'output.log') });
  const meter = new ProcessMeter(worker);
  try {
    await awaitFinish(rig, worker, table, WORKLOAD.events);
    await setTimeout(SETTLE_MS + IDLE_MS, undefined, { signal: rig.signal });
    if (worker.pid === undefined) throw worker.failure('ended');
    const cpuSeconds = meter.usageAt(Date.now()).cpuSeconds - meter.usageAt(Date.now() - IDLE_MS).cpuSeconds;
    return (100 * cpuSeconds) / (IDLE_MS / 1000);
  } finally {
    meter.stop();
    await worker.stop('SIGKILL');
  }
}
