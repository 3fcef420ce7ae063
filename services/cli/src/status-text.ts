import { partitionName, type Status, type TaskReport } from '@windrow/engine';
import { countOf, formatCount, textTable } from './text-table';

export function describeEvents({ read, ...outcomes }: Status['events']): string {
  const parts = Object.entries(outcomes).map(([outcome, count]) => `${formatCount(count)} ${outcome}`);
  return `Read ${countOf(read, 'event')}: ${parts.join(', ')}.`;
}

export function* statusLines(status: Status): Iterable<string> {
  const { pipeline, lag, events, tables, inputs, workers, watermark, watermarkHeldBy } = status;
  yield `${pipeline}: ${lag === 0 ? 'caught up' : `${formatCount(lag)} behind`}, ${countOf(workers.length, 'worker')}`;
  yield describeEvents(events);
  yield `Watermark: ${watermark ?? 'none yet'}${watermarkHeldBy ? `, held by ${watermarkHeldBy}` : ''}.`;
  yield '';
  yield* textTable(
    ['table', 'counted', 'late', 'skipped', 'complete until'],
    Object.entries(tables).map(([name, { counted, late, skipped, completeUntil }]) => [
      name,
      ...[counted, late, skipped].map(formatCount),
      completeUntil ?? 'none yet',
    ]),
  );
  yield '';
  yield* textTable(
    ['input', 'lag', 'stream time', ''],
    inputs.map((it) => [
      partitionName(it),
      formatCount(it.lag),
      it.streamTime ?? 'no events yet',
      it.idle ? 'idle' : '',
    ]),
  );
  for (const { worker, tasks } of workers) {
    yield '';
    yield `${worker}: ${countOf(tasks.length, 'task')}`;
    for (const task of tasks) if (task.state !== 'running') yield `  ${task.task}: ${describeTask(task)}`;
  }
}

function describeTask(task: TaskReport): string {
  if (task.state === 'waiting') return task.reason;
  if (task.state !== 'restoring') return task.state;
  return `restoring, ${formatCount(task.restoredOffsets)} of ${formatCount(task.totalOffsets)}`;
}
