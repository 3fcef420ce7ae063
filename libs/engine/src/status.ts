import type { TopicPartition } from '@windrow/log';
import type { EventCounts, InputProgress, Progress, TableCounts } from '@windrow/topics';
import type { Database, WrittenProgress } from './sink/database';
import { type StageLags, stageLags } from './stage-lags';
import { type Definition, partitionName, taskName, tasksOf } from './task';
import { type InputExtent, isAlive, type TaskReport, type WorkerReport } from './worker-report';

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
  readonly watermark: string | null;
  /** The input partition that is furthest back among those that are not idle. */
  readonly watermarkHeldBy: string | null;
  readonly inputs: readonly InputStatus[];
  readonly workers: readonly { worker: string; reportedAt: string; tasks: readonly TaskReport[] }[];
  readonly unownedTasks: readonly string[];
}

export interface InputStatus extends TopicPartition {
  readonly lag: number;
  readonly freshAsOf: string | null;
  readonly streamTime: string | null;
  readonly idle: boolean;
}

interface Observations {
  readonly definition: Definition;
  readonly progress: readonly (WrittenProgress | null)[];
  readonly reports: readonly WorkerReport[];
  readonly nowMs: number;
  /** Fresh from Kafka. Without them, the newest report's are used. */
  readonly inputs?: readonly InputExtent[];
}

export async function readStatus(
  database: Pick<Database, 'progress' | 'reports'>,
  definition: Definition,
  nowMs: number,
  inputs?: readonly InputExtent[],
): Promise<Status> {
  const [progress, reports] = [await database.progress(), await database.reports()];
  return statusOf({ definition, progress, reports, nowMs, inputs });
}

/** Adds up what the tasks have written: counts are summed, and every position and time is the slowest task's. */
export function statusOf({
  definition: { plan, partitions },
  progress,
  reports,
  nowMs,
  inputs: fresh,
}: Observations): Status {
  const lagAtMs = fresh ? nowMs : (reports.at(0)?.reportedAtMs ?? null);
  const alive = reports.filter((report) => isAlive(report, nowMs));
  const sum = (count: (task: WrittenProgress) => number): number =>
    progress.reduce((total, task) => total + (task === null ? 0 : count(task)), 0);
  const slowest = (position: (task: Progress) => number | null | undefined): number | null => {
    const positions = progress.map((task) => (task && position(task)) ?? null);
    return positions.length === 0 || positions.includes(null) ? null : Math.min(...(positions as number[]));
  };

  const [accepted, filtered, invalid, duplicate] = (['accepted', 'filtered', 'invalid', 'duplicate'] as const).map(
    (outcome) => sum((task) => task.events[outcome]),
  );
  const tables = [...plan.tables.map(({ name }) => name), ...(plan.campaigns ? ['campaigns'] : [])].map((name) => {
    const [counted, late, skipped] = (['counted', 'late', 'skipped'] as const).map((outcome) =>
      sum((task) => task.tables[name]?.[outcome] ?? 0),
    );
    const completeUntil = isoTime(slowest((task) => task.tables[name]?.completeUntilMs));
    return [name, { counted, late, skipped, completeUntil }] as const;
  });
  const inputs = (fresh ?? reports.at(0)?.inputs ?? []).map(({ topic, partition, startOffset, stableOffset }) => {
    const seenBy = (task: Progress): InputProgress | undefined => inputProgress(task, { topic, partition });
    const nextOffset = slowest((task) => seenBy(task)?.nextOffset) ?? startOffset;
    const freshAtMs = slowest((task) => seenBy(task)?.freshAtMs);
    return {
      topic,
      partition,
      lag: Math.max(0, stableOffset - nextOffset),
      freshAsOf: isoTime(nextOffset >= stableOffset ? Math.max(lagAtMs ?? 0, freshAtMs ?? 0) : freshAtMs),
      streamTime: isoTime(slowest((task) => seenBy(task)?.streamTimeMs)),
      idle: progress.every((task) => task !== null && seenBy(task)?.idle === true),
    };
  });
  const [holder] = inputs
    .filter(({ idle }) => !idle)
    .sort((a, b) => (a.streamTime ?? '').localeCompare(b.streamTime ?? ''));
  const lag = inputs.reduce((total, input) => total + input.lag, 0);
  const made = sum((task) => task.rowWrites);
  const owned = new Set(alive.flatMap(({ tasks }) => tasks.map(({ task }) => task)));

  return {
    pipeline: plan.name,
    at: new Date(nowMs).toISOString(),
    lag,
    lagAt: isoTime(lagAtMs),
    lagByStage: stageLags(lag, progress, alive),
    freshAsOf: inputs.map(({ freshAsOf }) => freshAsOf ?? '').sort()[0] || null,
    events: { read: accepted + filtered + invalid + duplicate, accepted, filtered, invalid, duplicate },
    tables: Object.fromEntries(tables),
    writes: { made, saved: Math.max(0, tables.reduce((total, [, { counted }]) => total + counted, 0) - made) },
    watermark: isoTime(slowest((task) => task.watermarkMs)),
    watermarkHeldBy: holder ? partitionName(holder) : null,
    inputs,
    workers: alive.map(({ worker, reportedAtMs, tasks }) => ({
      worker,
      reportedAt: new Date(reportedAtMs).toISOString(),
      tasks,
    })),
    unownedTasks: tasksOf({ inputs, partitions })
      .map(taskName)
      .filter((task) => !owned.has(task)),
  };
}

export function inputProgress(task: Progress | null, { topic, partition }: TopicPartition): InputProgress | undefined {
  return task?.inputs.find((input) => input.topic === topic && input.partition === partition);
}

function isoTime(timeMs: number | null): string | null {
  return timeMs === null ? null : new Date(timeMs).toISOString();
}
