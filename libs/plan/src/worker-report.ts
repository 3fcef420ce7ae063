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
  /** Workers of 0.1.0 omit this. */
  readonly standbys?: readonly StandbyReport[];
  readonly storage?: {
    /** Of this worker's own stores. */
    readonly diskBytes: number;
    /** The pipeline's sizes over the last day, oldest first, as far as this worker has heard. */
    readonly history: readonly StorageSample[];
  };
}

/** Bytes held by a whole pipeline, or null where they could not be measured. */
export interface StorageSample {
  readonly atMs: number;
  readonly postgres: number | null;
  readonly kafka: number | null;
  readonly levelDb: number | null;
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

/** A copy of the store of an aggregate task that another worker runs. */
export interface StandbyReport {
  readonly partition: number;
  /** Offsets of the changelog that it had yet to read when Kafka last answered; null before that. */
  readonly lag: number | null;
  /** Whether it could take over with no restore to speak of. */
  readonly caughtUp: boolean;
  /** Why it is not following, if it is not. */
  readonly waitingFor?: string;
}

export function isAlive({ stopped, reportedAtMs }: WorkerReport, nowMs: number): boolean {
  return !stopped && nowMs - reportedAtMs < REPORT_LIFETIME_MS;
}
