import type { RestoreProgress } from '@windrow/state';
import type { EventCounts, InputProgress, Progress, TableCounts } from '@windrow/topics';
import type { TopicPartition } from '@windrow/log';
import { type Definition, partitionName } from './task';

/** A worker that has not reported for this long is taken to be gone. */
const REPORT_LIFETIME_MS = 20_000;

/** What a worker tells Postgres every few seconds, for those who cannot ask Kafka. */
export interface WorkerReport {
  readonly worker: string;
  readonly reportedAtMs: number;
  readonly stopped: boolean;
  readonly inputs: readonly InputExtent[];
  readonly tasks: readonly TaskReport[];
}

export interface InputExtent extends TopicPartition {
  readonly startOffset: number;
  readonly stableOffset: number;
}

export type TaskActivity =
  | { readonly state: 'starting' | 'running' }
  | ({ readonly state: 'restoring' } & RestoreProgress)
  | { readonly state: 'waiting'; readonly reason: string };

export type TaskReport = { readonly task: string } & TaskActivity;

export interface Status {
  readonly pipeline: string;
  /** Offsets of the input that Postgres does not account for yet. */
  readonly lag: number;
  /** When the ends of the input were looked up. */
  readonly lagAt: string | null;
  readonly events: { readonly read: number } & EventCounts;
  readonly tables: Record<string, TableCounts & { readonly completeUntil: string | null }>;
  readonly watermark: string | null;
  /** The input partition that is furthest back among those that are not idle. */
  readonly watermarkHeldBy: string | null;
  readonly inputs: readonly InputStatus[];
  readonly workers: readonly { worker: string; reportedAt: string; tasks: readonly TaskReport[] }[];
}

export interface InputStatus extends TopicPartition {
  readonly lag: number;
  readonly streamTime: string | null;
  readonly idle: boolean;
}

interface Observations {
  readonly definition: Definition;
  readonly progress: readonly (Progress | null)[];
  readonly reports: readonly WorkerReport[];
  readonly nowMs: number;
  /** Fresh from Kafka. Without them, the newest report's are used. */
  readonly inputs?: readonly InputExtent[];
}

/** Adds up what the tasks have written: counts are summed, and every position and time is the slowest task's. */
export function statusOf({ definition: { plan }, progress, reports, nowMs, inputs: fresh }: Observations): Status {
  const sum = (count: (task: Progress) => number): number =>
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
    return {
      topic,
      partition,
      lag: Math.max(0, stableOffset - nextOffset),
      streamTime: isoTime(slowest((task) => seenBy(task)?.streamTimeMs)),
      idle: progress.every((task) => task !== null && seenBy(task)?.idle === true),
    };
  });
  const [holder] = inputs
    .filter(({ idle }) => !idle)
    .sort((a, b) => (a.streamTime ?? '').localeCompare(b.streamTime ?? ''));

  return {
    pipeline: plan.name,
    lag: inputs.reduce((total, { lag }) => total + lag, 0),
    lagAt: isoTime(fresh ? nowMs : (reports.at(0)?.reportedAtMs ?? null)),
    events: { read: accepted + filtered + invalid + duplicate, accepted, filtered, invalid, duplicate },
    tables: Object.fromEntries(tables),
    watermark: isoTime(slowest((task) => task.watermarkMs)),
    watermarkHeldBy: holder ? partitionName(holder) : null,
    inputs,
    workers: reports
      .filter(({ stopped, reportedAtMs }) => !stopped && nowMs - reportedAtMs < REPORT_LIFETIME_MS)
      .map(({ worker, reportedAtMs, tasks }) => ({ worker, reportedAt: new Date(reportedAtMs).toISOString(), tasks })),
  };
}

export function inputProgress(task: Progress | null, { topic, partition }: TopicPartition): InputProgress | undefined {
  return task?.inputs.find((input) => input.topic === topic && input.partition === partition);
}

function isoTime(timeMs: number | null): string | null {
  return timeMs === null ? null : new Date(timeMs).toISOString();
}
