import type { WorkerReport } from '@windrow/plan';
import type { Progress } from '@windrow/topics';
import { inputProgress } from './input-progress';
import { partitionName, positionOver, taskName } from './task';

/** Input offsets, by the stage that has yet to commit them. */
export interface StageLags {
  readonly route: number;
  readonly aggregate: number;
  readonly sink: number;
}

/**
 * Says where the `lag` is waiting. Positions come from reports a few seconds old, so the first and the last stage are
 * estimated from those, and the middle one gets the rest. With no owner, a task is charged all that has reached it.
 */
export function stageLags(
  lag: number,
  written: readonly (Progress | null)[],
  alive: readonly WorkerReport[],
): StageLags {
  const positions = new Map<string, { position: number; report: WorkerReport }>();
  for (const report of alive.toReversed()) {
    for (const { task, position } of report.tasks)
      if (position !== undefined) positions.set(task, { position, report });
  }

  let route = alive.length === 0 ? lag : 0;
  for (const input of alive.at(0)?.inputs ?? []) {
    const owned = positions.get(taskName({ stage: 'route', ...input }));
    // Compare the position with the end offset that its owner saw at the same moment.
    const { startOffset, stableOffset } =
      owned?.report.inputs.find((it) => partitionName(it) === partitionName(input)) ?? input;
    const known = owned?.position ?? Math.max(0, ...written.map((task) => inputProgress(task, input)?.nextOffset ?? 0));
    route += Math.max(0, stableOffset - Math.max(startOffset, known));
  }
  route = Math.min(route, lag);

  const unwritten = written.map(
    (task, partition) =>
      (positions.get(taskName({ stage: 'aggregate', partition }))?.position ?? 0) - positionOver(task?.inputs ?? []),
  );
  const sink = Math.min(Math.max(0, ...unwritten), lag - route);
  return { route, aggregate: lag - route - sink, sink };
}
