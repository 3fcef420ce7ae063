import type { TopicPartition } from '@windrow/log';
import { operatorsOf } from '@windrow/operators';
import {
  type Database,
  type Definition,
  describeFailedSwap,
  type InputExtent,
  isAlive,
  type StandbyReport,
  type TaskReport,
  type WrittenProgress,
} from '@windrow/plan';
import type { EventCounts, TableCounts } from '@windrow/topics';
import { inputProgress } from './input-progress';
import { type Silence, silencesOf } from './silences';
import { type StageLags, stageLags } from './stage-lags';
import { newestHistory, type Storage, storageOf } from './storage';
import { partitionName, taskName, tasksOf } from './task';

export interface Status {
  readonly pipeline: string;
  readonly at: string;
  /** Offsets of the input that Postgres does not account for yet. */
  readonly lag: number;
  /** When the ends of the input were looked up. */
  readonly lagAt: string | null;
  readonly lagByStage: StageLags;
  /** Postgres accounts for all that had reached Kafka by then. */
  readonly freshAsOf: string | null;
  readonly events: { readonly read: number } & EventCounts;
  readonly tables: Record<string, TableCounts & { readonly completeUntil: string | null }>;
  /** Rows written, and how many fewer that is than one for each event and table that counted it. */
  readonly writes: { readonly made: number; readonly saved: number };
  /** Null until a worker has measured it. */
  readonly storage: Storage | null;
  /** Tables that skip every event and fields that are always null, each with the reason. */
  readonly warnings: readonly Silence[];
  readonly watermark: string | null;
  /** The input partition that is furthest back among those that are not idle. */
  readonly watermarkHeldBy: string | null;
  readonly inputs: readonly InputStatus[];
  readonly workers: readonly WorkerStatus[];
  readonly unownedTasks: readonly string[];
}

export interface WorkerStatus {
  readonly worker: string;
  readonly reportedAt: string;
  readonly tasks: readonly TaskReport[];
  readonly standbys: readonly StandbyReport[];
}

export interface InputStatus extends TopicPartition {
  readonly lag: number;
  readonly freshAsOf: string | null;
  readonly streamTime: string | null;
  readonly idle: boolean;
}

type Tasks = readonly (WrittenProgress | null)[];

/**
 * Adds up what the tasks have written: counts are summed, and every position and time is the slowest task's.
 * `extents` are fresh from Kafka. Without them, the newest report's are used.
 */
export async function readStatus(
  database: Pick<Database, 'progress' | 'reports' | 'swapOutcomes'>,
  { plan, partitions }: Definition,
  nowMs: number,
  extents?: readonly InputExtent[],
): Promise<Status> {
  const [tasks, reports] = [await database.progress(), await database.reports()];
  const unswapped = (await database.swapOutcomes())
    .filter(({ operator, failure }) => failure !== null && operatorsOf(plan).some(({ name }) => name === operator))
    .map((outcome) => ({ table: outcome.operator, field: null, message: describeFailedSwap(outcome) }));
  const lagAtMs = extents ? nowMs : (reports.at(0)?.reportedAtMs ?? null);
  const alive = reports.filter((report) => isAlive(report, nowMs));

  const [accepted, filtered, invalid, duplicate] = (['accepted', 'filtered', 'invalid', 'duplicate'] as const).map(
    (outcome) => sum(tasks, (task) => task.events[outcome]),
  );
  const tables = operatorsOf(plan).map(({ name }) => [name, tableStatus(tasks, name)] as const);
  const inputs = (extents ?? reports.at(0)?.inputs ?? []).map((extent) => inputStatus(tasks, extent, lagAtMs));
  const [holder] = inputs
    .filter(({ idle }) => !idle)
    .sort((a, b) => (a.streamTime ?? '').localeCompare(b.streamTime ?? ''));
  const lag = inputs.reduce((total, input) => total + input.lag, 0);
  const made = sum(tasks, (task) => task.rowWrites);
  const owned = new Set(alive.flatMap((report) => report.tasks.map(({ task }) => task)));

  return {
    pipeline: plan.name,
    at: new Date(nowMs).toISOString(),
    lag,
    lagAt: isoOrNull(lagAtMs),
    lagByStage: stageLags(lag, tasks, alive),
    freshAsOf: inputs.map(({ freshAsOf }) => freshAsOf ?? '').sort()[0] || null,
    events: { read: accepted + filtered + invalid + duplicate, accepted, filtered, invalid, duplicate },
    tables: Object.fromEntries(tables),
    writes: { made, saved: Math.max(0, tables.reduce((total, [, { counted }]) => total + counted, 0) - made) },
    storage: storageOf(newestHistory(reports)),
    warnings: silencesOf(plan, tasks, {
      events: { accepted, filtered, invalid, duplicate },
      tables: Object.fromEntries(tables),
    }).concat(unswapped),
    watermark: isoOrNull(slowest(tasks, (task) => task.watermarkMs)),
    watermarkHeldBy: holder ? partitionName(holder) : null,
    inputs,
    workers: alive.map((report) => ({
      worker: report.worker,
      reportedAt: new Date(report.reportedAtMs).toISOString(),
      tasks: report.tasks,
      standbys: report.standbys ?? [],
    })),
    unownedTasks: tasksOf({ inputs, partitions })
      .map(taskName)
      .filter((task) => !owned.has(task)),
  };
}

function tableStatus(tasks: Tasks, name: string): Status['tables'][string] {
  const [counted, late, skipped] = (['counted', 'late', 'skipped'] as const).map((outcome) =>
    sum(tasks, (task) => task.tables[name]?.[outcome] ?? 0),
  );
  const completeUntil = isoOrNull(slowest(tasks, (task) => task.tables[name]?.completeUntilMs));
  return { counted, late, skipped, completeUntil };
}

function inputStatus(tasks: Tasks, extent: InputExtent, lagAtMs: number | null): InputStatus {
  const { topic, partition, startOffset, stableOffset } = extent;
  const nextOffset = slowest(tasks, (task) => inputProgress(task, extent)?.nextOffset) ?? startOffset;
  const freshAtMs = slowest(tasks, (task) => inputProgress(task, extent)?.freshAtMs);
  return {
    topic,
    partition,
    lag: Math.max(0, stableOffset - nextOffset),
    freshAsOf: isoOrNull(nextOffset >= stableOffset ? Math.max(lagAtMs ?? 0, freshAtMs ?? 0) : freshAtMs),
    streamTime: isoOrNull(slowest(tasks, (task) => inputProgress(task, extent)?.streamTimeMs)),
    idle: tasks.every((task) => inputProgress(task, extent)?.idle === true),
  };
}

function sum(tasks: Tasks, count: (task: WrittenProgress) => number): number {
  return tasks.reduce((total, task) => total + (task === null ? 0 : count(task)), 0);
}

/** Null while any task has no such position yet. */
function slowest(tasks: Tasks, position: (task: WrittenProgress) => number | null | undefined): number | null {
  const positions = tasks.map((task) => (task && position(task)) ?? null);
  return positions.length === 0 || positions.includes(null) ? null : Math.min(...(positions as number[]));
}

function isoOrNull(timeMs: number | null): string | null {
  return timeMs === null ? null : new Date(timeMs).toISOString();
}
