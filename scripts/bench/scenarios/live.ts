import { strictEqual } from 'node:assert';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ServerProcess } from '@windrow/infra';
import { inputTopic } from '@windrow/topics';
import { format, median, percentile } from '../figures';
import { countEvents } from '../finish-line';
import { PARTITIONS } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { ProcessMeter } from '../process-meter';
import { progress, type Rig, type Run } from '../rig';
import { windrowJob } from '../systems/windrow';
import { eventsOf } from '../workloads';
import type { Scenario } from './scenario';

const SESSIONS = 60_000;
const SEND_EVERY_MS = 50;
const POLL_MS = 100;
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

/** The same number of events for each partition. */
interface Sent {
  /** When it should have been sent, so that a producer that falls behind cannot flatter the result. */
  readonly dueMs: number;
  readonly nextOffset: number;
}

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
    const sends = Math.round((1000 * seconds) / SEND_EVERY_MS);
    const perPartition = (eventsPerSecond * SEND_EVERY_MS) / 1000 / PARTITIONS;
    const schedule = Array.from({ length: sends }, (_, index) => ({
      dueMs: startMs + index * SEND_EVERY_MS,
      nextOffset: (index + 1) * perPartition,
    }));
    const [delaysMs] = await Promise.all([
      awaitArrivals(rig, run, worker, schedule),
      send(rig, topic, schedule, eventsPerSecond),
    ]);
    const cores = coresOver(startMs, startMs + 1000 * seconds);
    strictEqual(await countEvents(rig.postgres, table), sends * perPartition * PARTITIONS);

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

async function send(
  { log, signal }: Rig,
  topic: string,
  schedule: readonly Sent[],
  eventsPerSecond: number,
): Promise<void> {
  const workload = { name: 'live', events: Infinity, sessions: SESSIONS, eventsPerMinute: 60 * eventsPerSecond };
  const events = eventsOf(workload, schedule[0].dueMs);
  const length = schedule[0].nextOffset;
  for (const { dueMs } of schedule) {
    await setTimeout(Math.max(0, dueMs - Date.now()), undefined, { signal });
    await log.append(
      Array.from({ length: PARTITIONS }, (_, partition) => {
        return { topic, partition, records: Array.from({ length }, () => ({ value: events.next().value as string })) };
      }),
    );
  }
}

/**
 * How long the events of each send took to be seen in Postgres. Each sink has an equal share of a send, and commits
 * its input offsets with its rows, so there is a delay for each send and sink. They come in the order of the sends.
 */
async function awaitArrivals(rig: Rig, run: Run, worker: ServerProcess, schedule: readonly Sent[]): Promise<number[]> {
  const delaysMs = schedule.map((): number[] => []);
  const arrived: number[] = [];
  do {
    await setTimeout(POLL_MS, undefined, { signal: rig.signal });
    if (worker.pid === undefined) throw worker.failure('ended');
    const { rows } = await rig.postgres.query<{ offset: number | null }>(`
      select (select min((input ->> 'nextOffset')::float8) from jsonb_array_elements(progress -> 'inputs') as input) as offset
      from ${run.name}._partitions order by partition`);
    rows.forEach(({ offset }, sink) => {
      for (arrived[sink] ??= 0; schedule[arrived[sink]]?.nextOffset <= (offset ?? 0); arrived[sink]++)
        delaysMs[arrived[sink]].push(Date.now() - schedule[arrived[sink]].dueMs);
    });
  } while (Math.min(...arrived) < schedule.length);
  return delaysMs.flat();
}
