import type { ChoreName } from '@windrow/engine';
import { FencedError, type KafkaSettings } from '@windrow/log';
import type { TaskActivity } from '@windrow/plan';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { StoreCorruptError } from '@windrow/state';
import type { TaskJob } from '@windrow/worker';

/** A thread makes its own connections from these. */
export interface ThreadSettings {
  readonly pipeline: string;
  readonly kafka: KafkaSettings;
  readonly databaseUrl: string;
  readonly registryUrl?: string;
  readonly stateDirectory: string;
  readonly runId: string;
  readonly logLevel: string;
  /** Where the user's functions are, and the memory through which the thread shows which is running. */
  readonly code?: { readonly modulePath: string; readonly callSlots: Float64Array };
}

export type ToThread =
  | { readonly kind: 'start'; readonly run: number; readonly job: TaskJob }
  | { readonly kind: 'stop'; readonly run: number };

export type FromThread =
  | { readonly kind: 'activity'; readonly run: number; readonly activity: TaskActivity }
  | { readonly kind: 'chore-failure'; readonly run: number; readonly chore: ChoreName; readonly reason: string }
  | { readonly kind: 'ended'; readonly run: number; readonly error?: PackedError };

/** An error loses its class on the way between threads, and the class is what decides the reaction. */
const ERROR_CLASSES = [UnavailableError, FencedError, StoreCorruptError, OperatorError, Error];

interface PackedError {
  readonly classIndex: number;
  readonly message: string;
  readonly stack: string | undefined;
}

export function packError(thrown: unknown): PackedError {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const classIndex = ERROR_CLASSES.findIndex((errorClass) => error instanceof errorClass);
  return { classIndex, message: error.message, stack: error.stack };
}

export function unpackError({ classIndex, message, stack }: PackedError): Error {
  return Object.assign(new ERROR_CLASSES[classIndex](message), { stack });
}
