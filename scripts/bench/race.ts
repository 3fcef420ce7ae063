import { join } from 'node:path';
import { ServerProcess } from '@windrow/infra';
import { OperatorError } from '@windrow/runtime';
import { format, median } from './figures';
import { awaitFinish, type Finish } from './finish-line';
import { markdownTable } from './markdown-table';
import { ProcessMeter, type Usage } from './process-meter';
import { progress, type Rig, type ServerUsage } from './rig';
import type { System } from './systems/system';
import type { Workload } from './workloads';

/** One system on one workload. */
export interface Lane {
  readonly system: System;
  readonly workload: Workload;
  readonly topic: string;
}

export interface Result extends Finish, Usage {
  readonly lane: Lane;
  readonly eventsPerSecond: number;
  /** Until the finish was noticed, which may be a second after it. */
  readonly servers: ServerUsage;
}

/** Resolves with each lane's events a second. */
export async function race(rig: Rig, lanes: readonly Lane[], runs: number): Promise<number[]> {
  return (await raceResults(rig, lanes, runs)).map(medianSpeed);
}

/**
 * Runs each lane `runs` times, checks that a workload always gives the same rows, and prints the figures. Lanes take
 * turns, so that all meet the same changes in the machine's speed. Resolves with each one's results.
 */
export async function raceResults(rig: Rig, lanes: readonly Lane[], runs: number): Promise<Result[][]> {
  const results: Result[] = [];
  for (let round = 0; round < runs; round++) {
    // Each round starts with another lane, so that none always meets the coldest broker.
    for (let turn = 0; turn < lanes.length; turn++) {
      const lane = lanes[(round + turn) % lanes.length];
      const result = await measure(rig, lane);
      const cpu = cpuSecondsOf(result).map((seconds) => format(seconds, 1));
      const figures = `${format(result.eventsPerSecond)} events/s, ${cpu.join(' + ')} CPU s, ${format(result.peakResidentBytes / 1e6)} MB`;
      progress(`  run ${round + 1} of ${runs}, ${lane.system.name} on ${lane.workload.name}: ${figures}`);
      assertSameRows(results.find((it) => it.lane.workload === lane.workload) ?? result, result);
      results.push(result);
    }
  }
  const byLane = lanes.map((lane) => results.filter((result) => result.lane === lane));
  console.log(`\n${report(byLane)}\n`);
  return byLane;
}

function measure(rig: Rig, lane: Lane): Promise<Result> {
  const {
    system,
    workload: { events },
    topic,
  } = lane;
  return rig.withRun(async (run) => {
    const { command, env, table } = await system.prepare(rig, run, topic);
    await rig.awaitCalm();
    const serverUsage = await rig.meterServers();
    const startMs = Date.now();
    const process = new ServerProcess({ name: system.name, command, env, logFile: join(run.directory, 'output.log') });
    const meter = new ProcessMeter(process);
    try {
      const finish = await (system.awaitFinish?.(rig, process, run) ?? awaitFinish(rig, process, table, events));
      const seconds = (finish.atMs - startMs) / 1000;
      return {
        lane,
        eventsPerSecond: events / seconds,
        servers: serverUsage(),
        ...finish,
        ...meter.usageAt(finish.atMs),
      };
    } finally {
      meter.stop();
      await process.stop('SIGKILL');
    }
  });
}

function assertSameRows(first: Result, other: Result): void {
  if (first.rows === other.rows && first.checksum === other.checksum) return;
  const describe = ({ lane, rows, checksum }: Result): string =>
    `${lane.system.name} has ${rows} (checksum ${checksum})`;
  throw new OperatorError(`The rows differ, so the times mean nothing: ${describe(first)}, ${describe(other)}.`);
}

/** Of the system, Kafka and Postgres. */
function cpuSecondsOf({ cpuSeconds, servers }: Result): number[] {
  return [cpuSeconds, servers.kafka, servers.postgres];
}

function medianSpeed(results: readonly Result[]): number {
  return median(results.map(({ eventsPerSecond }) => eventsPerSecond));
}

function report(byLane: readonly (readonly Result[])[]): string {
  return markdownTable([
    [
      'Workload',
      'System',
      'Rows',
      'Events/s',
      'Slowest',
      'Fastest',
      'First ÷ this',
      'CPU seconds',
      "Kafka's",
      "Postgres's",
      'Peak RSS, MB',
    ],
    ...byLane.map((results) => {
      const [{ lane, rows }] = results;
      const speeds = results.map(({ eventsPerSecond }) => eventsPerSecond);
      return [
        lane.workload.name,
        lane.system.name,
        ...[rows, median(speeds), Math.min(...speeds), Math.max(...speeds)].map((figure) => format(figure)),
        format(medianSpeed(byLane[0]) / median(speeds), 2),
        ...[0, 1, 2].map((part) => format(median(results.map((result) => cpuSecondsOf(result)[part])), 1)),
        format(Math.max(...results.map(({ peakResidentBytes }) => peakResidentBytes)) / 1e6),
      ];
    }),
  ]);
}
