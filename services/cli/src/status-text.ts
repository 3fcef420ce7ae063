import { type Held, partitionName, type Status } from '@windrow/engine';
import type { StandbyReport, TaskReport } from '@windrow/plan';
import { formatBytes } from './bytes-text';
import { countOf, formatCount } from './count-text';
import { printable, textTable } from './text-table';

const MAX_NAMED_TASKS = 8;

export function describeEvents({ read, ...outcomes }: Status['events']): string {
  const parts = Object.entries(outcomes).map(([outcome, count]) => `${formatCount(count)} ${outcome}`);
  return `Read ${countOf(read, 'event')}: ${parts.join(', ')}.`;
}

/** With an `earlier` status, it gives the pace since then. */
export function* statusLines(status: Status, earlier?: Status): Iterable<string> {
  const { events, tables, inputs, workers, writes, storage, watermark, watermarkHeldBy } = status;
  const ago = (time: string | null, otherwise: string): string =>
    time === null ? otherwise : `${time.replace('T', ' ').slice(0, 19)}Z, ${describeAge(time, status.at)}`;

  yield headline(status, earlier);
  yield '';
  yield `Events     ${describeEvents(events)}`;
  const stages = Object.entries(status.lagByStage).map(([stage, lag]) => `${formatCount(lag)} at ${stage}`);
  yield `Lag        ${status.lag === 0 ? 'None.' : `${stages.join(', ')}.`}`;
  yield `Fresh      ${status.freshAsOf === null ? 'Not yet' : `As of ${ago(status.freshAsOf, '')}`}.`;
  yield `Watermark  ${ago(watermark, 'None yet')}${watermarkHeldBy ? `, held by ${watermarkHeldBy}` : ''}.`;
  const share = writes.saved > 0 ? ` (${Math.floor((1000 * writes.saved) / (writes.saved + writes.made)) / 10}%)` : '';
  yield `Writes     ${formatCount(writes.made)} made, ${formatCount(writes.saved)} saved${share}.`;
  if (storage !== null) {
    const places = { Postgres: storage.postgres, Kafka: storage.kafka, LevelDB: storage.levelDb };
    const held = Object.entries(places).map(([place, it]) => `${place} ${describeHeld(it)}`);
    yield `Storage    ${held.join(', ')}, ${describeAge(storage.measuredAt, status.at)}.`;
  }
  for (const { message } of status.warnings) yield `Warning    ${printable(message)}`;
  yield '';
  yield* textTable(
    ['table', 'counted', 'late', 'skipped', 'complete until'],
    Object.entries(tables).map(([name, { counted, late, skipped, completeUntil }]) => [
      name,
      ...[counted, late, skipped].map(formatCount),
      ago(completeUntil, 'none yet'),
    ]),
  );
  yield '';
  yield* textTable(
    ['input', 'lag', 'stream time', ''],
    inputs.map((it) => [
      partitionName(it),
      formatCount(it.lag),
      ago(it.streamTime, 'no events yet'),
      it.idle ? 'idle' : '',
    ]),
  );
  if (workers.length > 0) yield '';
  for (const { worker, tasks, standbys } of workers) {
    yield `${worker}: ${tasks.length === 0 ? 'standing by' : describeTasks(tasks.map(({ task }) => task))}`;
    for (const task of tasks) if (task.state !== 'running') yield `  ${task.task}: ${printable(describeTask(task))}`;
    yield* standbyLines(standbys);
  }
  if (workers.length > 0 && status.unownedTasks.length > 0) yield `No owner: ${describeTasks(status.unownedTasks)}`;
}

function headline({ pipeline, lag, workers, events, at }: Status, earlier: Status | undefined): string {
  const parts = [lag === 0 ? 'caught up' : `${formatCount(lag)} behind`, countOf(workers.length, 'worker')];
  const seconds = earlier ? (Date.parse(at) - Date.parse(earlier.at)) / 1000 : 0;
  if (earlier && seconds > 0) {
    parts.push(`${countOf(Math.round((events.read - earlier.events.read) / seconds), 'event')} a second`);
  }
  return `${pipeline}: ${parts.join(', ')}`;
}

function describeHeld({ bytes, growthPerDay }: Held): string {
  if (bytes === null) return 'unknown';
  if (growthPerDay === null) return formatBytes(bytes);
  return `${formatBytes(bytes)} (${growthPerDay < 0 ? '-' : '+'}${formatBytes(Math.abs(growthPerDay))} a day)`;
}

function describeAge(time: string, now: string): string {
  const seconds = Math.max(0, (Date.parse(now) - Date.parse(time)) / 1000);
  const units = { d: 86_400, h: 3600, min: 60 };
  const [unit, size] = Object.entries(units).find(([, size]) => seconds >= 2 * size) ?? ['s', 1];
  return `${formatCount(Math.round(seconds / size))} ${unit} ago`;
}

/** As in "route:clicks 0 1; aggregate 0 2; sink 1 3". */
function describeTasks(names: readonly string[]): string {
  const byKind = new Map<string, number[]>();
  const isRoute = (name: string): number => Number(name.startsWith('route'));
  for (const name of names.toSorted().sort((a, b) => isRoute(b) - isRoute(a))) {
    const kind = name.slice(0, name.lastIndexOf(':'));
    byKind.set(kind, [...(byKind.get(kind) ?? []), Number(name.slice(kind.length + 1))]);
  }
  const describe = (partitions: number[]): string =>
    partitions.length > MAX_NAMED_TASKS ? `× ${partitions.length}` : partitions.sort((a, b) => a - b).join(' ');
  return [...byKind].map(([kind, partitions]) => `${kind} ${describe(partitions)}`).join('; ');
}

/** Those with no lag share a line, since a worker may have hundreds. */
function* standbyLines(standbys: readonly StandbyReport[]): Iterable<string> {
  const level = standbys.filter(({ lag, waitingFor }) => lag === 0 && waitingFor === undefined);
  if (level.length > 0) yield `  ${describeTasks(level.map(({ partition }) => `standby:${partition}`))}: no lag`;
  for (const { partition, lag, waitingFor } of standbys.filter((it) => !level.includes(it))) {
    const progress = lag === null ? 'starting' : `${formatCount(lag)} behind`;
    yield `  standby ${partition}: ${printable(waitingFor ?? progress)}`;
  }
}

function describeTask(task: TaskReport): string {
  if (task.state === 'waiting') return task.reason;
  if (task.state !== 'restoring') return task.state;
  return `restoring, ${formatCount(task.restoredOffsets)} of ${formatCount(task.totalOffsets)}`;
}
