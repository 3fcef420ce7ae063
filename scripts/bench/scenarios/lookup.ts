import { SeededRandom } from '@windrow/runtime';
import { format, median } from '../figures';
import { loadInputTopic, PARTITIONS } from '../input-topic';
import { markdownTable } from '../markdown-table';
import { race } from '../race';
import { measureReadiness, type Readiness } from '../readiness';
import { progress, type Rig } from '../rig';
import { draining, windrowJob } from '../systems/windrow';
import { eventsOf, type Workload } from '../workloads';
import type { Scenario } from './scenario';

const FILE = 'scripts/bench/lookup.yaml';
/** As that file names it. */
const TOPIC = 'accounts';
const KEYS = 1_000_000;
const RECORDS_PER_BATCH = 1000;

/** What a lookup of a million keys adds to a worker's start, and what a lookup on every event costs in speed. */
export const lookup: Scenario = {
  name: 'lookup',

  async run(rig, { workloads: [workload], runs }) {
    await measureLoad(rig, runs);
    await loadAccounts(rig, visitorsOf(workload));
    const topic = await loadInputTopic(rig, workload);
    const systems = [draining('Plain'), draining('Lookup', { file: FILE })];
    await race(
      rig,
      systems.map((system) => ({ system, workload, topic })),
      runs,
    );
    await rig.log.deleteTopics([topic, TOPIC]);
  },
};

/** The input is empty, so the two workers differ only by the lookup. */
async function measureLoad(rig: Rig, runs: number): Promise<void> {
  const random = new SeededRandom(3);
  await loadAccounts(
    rig,
    Array.from({ length: KEYS }, () => random.hex(4)),
  );
  const input = 'no-events';
  await rig.log.createTopics([{ topic: input, partitions: PARTITIONS, settings: {} }]);
  const lanes = [
    { name: 'Plain', file: undefined, results: [] as Readiness[] },
    { name: 'Lookup', file: FILE, results: [] as Readiness[] },
  ];
  for (let round = 0; round < runs; round++) {
    for (const { file, results } of lanes) {
      await rig.withRun(async (run) => {
        results.push(await measureReadiness(rig, run, await windrowJob(rig, run, input, { file })));
      });
    }
  }
  const table = markdownTable([
    ['Worker', 'Seconds until ready', 'CPU seconds', 'Peak RSS, MB'],
    ...lanes.map(({ name, results }) => [
      name,
      format(median(results.map(({ seconds }) => seconds)), 1),
      format(median(results.map(({ cpuSeconds }) => cpuSeconds)), 1),
      format(Math.max(...results.map(({ peakResidentBytes }) => peakResidentBytes)) / 1e6),
    ]),
  ]);
  console.log(`\nlookup: ${format(KEYS)} keys\n\n${table}\n`);
  await rig.log.deleteTopics([input, TOPIC]);
}

function visitorsOf(workload: Workload): string[] {
  const visitors = new Set<string>();
  for (const json of eventsOf(workload)) visitors.add((JSON.parse(json) as { uuid: string }).uuid);
  return [...visitors];
}

async function loadAccounts({ log, signal }: Rig, keys: readonly string[]): Promise<void> {
  progress(`Loading ${format(keys.length)} keys into the topic ${TOPIC}`);
  await log.createTopics([{ topic: TOPIC, partitions: PARTITIONS, settings: {} }]);
  for (let batch = 0; batch * RECORDS_PER_BATCH < keys.length; batch++) {
    signal.throwIfAborted();
    const records = keys.slice(batch * RECORDS_PER_BATCH, (batch + 1) * RECORDS_PER_BATCH).map((key, index) => ({
      key: Buffer.from(key),
      value: `{"name":"Account ${index}","tier":"member","discount":${(index % 50) / 100}}`,
    }));
    await log.append([{ topic: TOPIC, partition: batch % PARTITIONS, records }]);
  }
}
