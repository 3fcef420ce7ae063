import { availableParallelism, cpus, totalmem } from 'node:os';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { Command, InvalidArgumentError } from 'commander';
import { parseCount } from '../parse-count';
import { Rig } from './rig';
import { avro } from './scenarios/avro';
import { collector } from './scenarios/collector';
import { csv } from './scenarios/csv';
import { failover } from './scenarios/failover';
import { fields } from './scenarios/fields';
import { idle } from './scenarios/idle';
import { live } from './scenarios/live';
import { lookup } from './scenarios/lookup';
import { partitions } from './scenarios/partitions';
import { reports } from './scenarios/reports';
import { restore } from './scenarios/restore';
import { scale } from './scenarios/scale';
import type { Scenario, Selection } from './scenarios/scenario';
import { storage } from './scenarios/storage';
import { throughput } from './scenarios/throughput';
import { totals } from './scenarios/totals';
import { timelines, timelinesAtScale } from './scenarios/timelines';
import { tracking } from './scenarios/tracking';
import { wideBacklog, wideLive } from './scenarios/wide';
import { wideGroup, wideRebalance } from './scenarios/wide-group';
import { flink, kafkaStreams } from './systems/peers';
import { draining, windrow, windrowInCode } from './systems/windrow';
import { WORKLOADS } from './workloads';

const SCENARIOS: readonly Scenario[] = [
  throughput,
  tracking,
  live,
  idle,
  scale,
  wideBacklog,
  wideLive,
  wideGroup,
  wideRebalance,
  fields,
  lookup,
  timelines,
  timelinesAtScale,
  avro,
  collector,
  restore,
  failover,
  partitions,
  storage,
  reports,
  totals,
  csv,
];
const DEFAULT_SYSTEMS = [windrow, kafkaStreams('rocksdb'), flink('heap')];
const SYSTEMS = [...DEFAULT_SYSTEMS, windrowInCode, kafkaStreams('memory'), flink('rocksdb')];

interface Flags extends Omit<Selection, 'builds'> {
  readonly scenarios: readonly Scenario[];
  readonly events?: number;
  readonly builds?: readonly string[];
}

/** Resolves with the exit code. */
export async function main(argv: readonly string[]): Promise<number> {
  const { scenarios, events, workloads, systems, builds = [], ...rest } = parseFlags(argv);
  const selection = {
    ...rest,
    builds,
    systems: [...systems, ...builds.map((build) => draining(build, { build }))],
    workloads: workloads.map((load) => ({ ...load, events: events ?? load.events })),
    events,
  };
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());

  let rig: Rig | undefined;
  try {
    rig = await Rig.start(interruption.signal);
    const memoryGiB = Math.round(totalmem() / 2 ** 30);
    console.log(`${availableParallelism()} cores (${cpus()[0]?.model}), ${memoryGiB} GiB, Node ${process.version}`);
    for (const scenario of scenarios) await scenario.run(rig, selection);
    return 0;
  } catch (error) {
    if (interruption.signal.aborted) return 130;
    if (!(error instanceof OperatorError || error instanceof UnavailableError)) throw error;
    console.error(error.message);
    return 1;
  } finally {
    await rig?.stop();
  }
}

function parseFlags(argv: readonly string[]): Flags {
  const command = new Command('npm run bench --').description(
    'Races Windrow against its peers: see docs/benchmark.md.',
  );
  function listOption<T extends { name: string }>(flag: string, all: readonly T[], defaults = all): void {
    const names = (items: readonly T[]): string => items.map(({ name }) => name).join(',');
    const find = (name: string): T => all.find((item) => item.name === name) ?? refuse(`Choose from ${names(all)}.`);
    const option = command.createOption(`${flag} <names>`, `any of ${names(all)}`);
    command.addOption(option.default(defaults, names(defaults)).argParser((text) => text.split(',').map(find)));
  }

  listOption('--scenarios', SCENARIOS, [throughput]);
  listOption('--systems', SYSTEMS, DEFAULT_SYSTEMS);
  listOption('--workloads', WORKLOADS);
  return command
    .option('--builds <folders>', 'other checkouts of Windrow, already built, to race too', (text) => text.split(','))
    .option('--runs <count>', 'runs of each system, of which the median is shown', parseCount, 3)
    .option('--events <count>', 'events in each workload, in place of its own number', parseCount)
    .option('--visitors <count>', 'visitor rows in the scenario reports', parseCount, 10_000_000)
    .option('--seconds <count>', 'of the heavier load in the scenario live', parseCount, 300)
    .parse(argv)
    .opts<Flags>();
}

function refuse(advice: string): never {
  throw new InvalidArgumentError(advice);
}
