import { join } from 'node:path';
import { ServerProcess } from '@windrow/infra';
import { OperatorError } from '@windrow/runtime';
import { format, median } from './figures';
import { awaitFinish, type Finish } from './finish-line';
import { markdownTable } from './markdown-table';
import { ProcessMeter, type Usage } from './process-meter';
import { progress, type Rig } from './rig';
import type { System } from './systems/system';
import type { Workload } from './workloads';

interface Result extends Finish, Usage {
  readonly system: System;
  readonly eventsPerSecond: number;
}

/** Runs each system `runs` times, checks that all give the same rows, and prints the figures. Resolves with each one's events a second. */
export async function race(
  rig: Rig,
  systems: readonly System[],
  workload: Workload,
  topic: string,
  runs: number,
): Promise<number[]> {
  const results: Result[] = [];
  for (let round = 0; round < runs; round++) {
    // Each round starts with another system, so that none always meets the coldest broker.
    for (let turn = 0; turn < systems.length; turn++) {
      const result = await measure(rig, systems[(round + turn) % systems.length], workload, topic);
      progress(`  run ${round + 1} of ${runs}, ${result.system.name}: ${format(result.eventsPerSecond)} events/s`);
      results.push(result);
      assertSameRows(results[0], result);
    }
  }
  console.log(`\n${report(workload, systems, results)}\n`);
  return systems.map((system) => median(results.filter((it) => it.system === system).map((it) => it.eventsPerSecond)));
}

function measure(rig: Rig, system: System, { events }: Workload, topic: string): Promise<Result> {
  return rig.withRun(async (run) => {
    const { command, env, table } = await system.prepare(rig, run, topic);
    const startMs = Date.now();
    const process = new ServerProcess({ name: system.name, command, env, logFile: join(run.directory, 'output.log') });
    const meter = new ProcessMeter(process);
    try {
      const finish = await (system.awaitFinish?.(rig, process, run) ?? awaitFinish(rig, process, table, events));
      const seconds = (finish.atMs - startMs) / 1000;
      return { system, eventsPerSecond: events / seconds, ...finish, ...meter.usageAt(finish.atMs) };
    } finally {
      meter.stop();
      await process.stop('SIGKILL');
    }
  });
}

function assertSameRows(first: Result, other: Result): void {
  if (first.rows === other.rows && first.checksum === other.checksum) return;
  const describe = ({ system, rows, checksum }: Result): string => `${system.name} has ${rows} (checksum ${checksum})`;
  throw new OperatorError(`The rows differ, so the times mean nothing: ${describe(first)}, ${describe(other)}.`);
}

function report({ name, events }: Workload, systems: readonly System[], results: readonly Result[]): string {
  const figures = (system: System, figure: keyof Usage | 'eventsPerSecond'): number[] =>
    results.filter((result) => result.system === system).map((result) => result[figure]);
  const firstSpeed = median(figures(systems[0], 'eventsPerSecond'));
  const table = markdownTable([
    ['System', 'Events/s', 'Slowest', 'Fastest', `${systems[0].name} ÷ this`, 'CPU seconds', 'Peak RSS, MB'],
    ...systems.map((system) => {
      const speeds = figures(system, 'eventsPerSecond');
      return [
        system.name,
        format(median(speeds)),
        format(Math.min(...speeds)),
        format(Math.max(...speeds)),
        format(firstSpeed / median(speeds), 2),
        format(median(figures(system, 'cpuSeconds')), 1),
        format(Math.max(...figures(system, 'peakResidentBytes')) / 1e6),
      ];
    }),
  ]);
  return `${name}: ${format(events)} events, and the same ${format(results[0].rows)} rows from every run\n\n${table}`;
}
