import type { TopicPartition } from '@windrow/log';
import type { RestoreProgress } from '@windrow/state';

/** A worker that has not reported for this long is taken to be gone. */
const REPORT_LIFETIME_MS = 20_000;

/** What a worker writes to Postgres every few seconds, for readers that have no access to Kafka. */
export interface WorkerReport {
  readonly worker: string;
  readonly reportedAtMs: number;
  readonly stopped: boolean;
  readonly inputs: readonly InputExtent[];
  readonly tasks: readonly TaskReport[];
}

export interface InputExtent extends TopicPartition {
  readonly topicId?: string;
  readonly startOffset: number;
  readonly stableOffset: number;
}

export type TaskActivity =
  | { readonly state: 'starting' }
  | { readonly state: 'running'; readonly position?: number }
  | ({ readonly state: 'restoring' } & RestoreProgress)
  | { readonly state: 'waiting'; readonly reason: string };

/** Its `position` is the last one that the task had: see `Task.position`. */
export type TaskReport = { readonly task: string; readonly position?: number } & TaskActivity;

export function isAlive({ stopped, reportedAtMs }: WorkerReport, nowMs: number): boolean {
  return !stopped && nowMs - reportedAtMs < REPORT_LIFETIME_MS;
}
