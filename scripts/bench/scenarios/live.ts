import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ServerProcess } from '@windrow/infra';
import { inputTopic } from '@windrow/topics';
import { format, median, percentile } from '../figures';
import { PARTITIONS } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { ProcessMeter } from '../process-meter';
import { progress, type Rig, type Run } from '../rig';
import { SESSIONS, SteadyLoad } from '../steady-load';
import { windrowJob } from '../systems/windrow';
import type { Scenario } from './scenario';

const SETTLE_MS = 15_000;
const AFTERWARDS_MS = 30_000;
const LOADS = [
  { eventsPerSecond: 20_000, share: 0.4 },
  { eventsPerSecond: 100_000, share: 1 },
];

const COLUMNS = {
  medianSeconds: { title: 'Median, s', decimals: 1 },
  p99Seconds: { title: '99%', decimals: 1 },
  slowestSeconds: { title: 'Slowest', decimals: 1 },
  earlySeconds: { title: 'Median of the first fifth', decimals: 1 },
  lateSeconds: { title: 'Of the last', decimals: 1 },
  cores: { title: 'Cores', decimals: 2 },
  peakMb: { title: 'Peak RSS, MB', decimals: 0 },
  afterwardsPercent: { title: 'Afterwards, % of a core', decimals: 1 },
};

type Figures = Record<keyof typeof COLUMNS, number>;

/** A worker under a steady load: how long events take to reach Postgres, and what it costs just afterwards. */
export const live: Scenario = {
  name: 'live',

  async run(rig, { seconds, runs }) {
    const rows = [['Events/s', 'Seconds', ...Object.values(COLUMNS).map(({ title }) => title)]];
    for (const { eventsPerSecond, share } of LOADS) {
      const results: Figures[] = [];
      while (results.length < runs) {
        progress(`Sending ${format(eventsPerSecond)} events a second for ${seconds * share} s`);
        results.push(await rig.withRun((run) => measure(rig, run, eventsPerSecond, seconds * share)));
        progress(`  run ${results.length} of ${runs}: ${cellsOf(results.slice(-1)).join(', ')}`);
      }
      rows.push([format(eventsPerSecond), format(seconds * share), ...cellsOf(results)]);
    }
    console.log(`\nlive: from ${format(SESSIONS)} sessions\n\n${markdownTable(rows)}\n`);
  },
};

/** The median of each figure. */
function cellsOf(results: readonly Figures[]): string[] {
  return Object.entries(COLUMNS).map(([name, { decimals }]) =>
    format(median(results.map((figures) => figures[name as keyof Figures])), decimals),
  );
}

async function measure(rig: Rig, run: Run, eventsPerSecond: number, seconds: number): Promise<Figures> {
  const topic = `${run.name}-input`;
  await rig.log.createTopics([inputTopic(topic, PARTITIONS)]);
  const { command, env, table } = await windrowJob(rig, run, topic);
  const worker = new ServerProcess({ name: 'windrow', command, env, logFile: join(run.directory, 'output.log') });
  const meter = new ProcessMeter(worker);
  const coresOver = (fromMs: number, untilMs: number): number =>
    (1000 * (meter.usageAt(untilMs).cpuSeconds - meter.usageAt(fromMs).cpuSeconds)) / (untilMs - fromMs);
  try {
    await worker.waitForOutput('Running');
    await setTimeout(SETTLE_MS / 3);
    const startMs = Date.now();
    const load = new SteadyLoad(rig, run, { topic, partitions: PARTITIONS, table });
    const delaysMs = await load.send(eventsPerSecond, seconds, [worker]);
    const cores = coresOver(startMs, startMs + 1000 * seconds);

    await setTimeout(SETTLE_MS + AFTERWARDS_MS, undefined, { signal: rig.signal });
    const fifth = Math.ceil(delaysMs.length / 5);
    return {
      medianSeconds: percentile(delaysMs, 0.5) / 1000,
      p99Seconds: percentile(delaysMs, 0.99) / 1000,
      slowestSeconds: percentile(delaysMs, 1) / 1000,
      earlySeconds: percentile(delaysMs.slice(0, fifth), 0.5) / 1000,
      lateSeconds: percentile(delaysMs.slice(-fifth), 0.5) / 1000,
      cores,
      peakMb: meter.usageAt(Infinity).peakResidentBytes / 1e6,
      afterwardsPercent: 100 * coresOver(Date.now() - AFTERWARDS_MS, Date.now()),
    };
  } finally {
    meter.stop();
    await worker.stop('SIGKILL');
  }
}
