import type { TaskState } from '@windrow/state';
import type { Aggregator } from './aggregator';

/**
 * Flushes are this much rarer in a backlog, where a row that is written now would be written again within moments, and
 * in a lull, where a commit would report nothing but the time.
 */
const SLOW_FLUSH_FACTOR = 6;
/** And later still the more there is to flush, which keeps flushing to about a tenth of a backlog's work. */
const BACKLOG_MS_PER_ENTRY = 0.5;

export interface Reading {
  /** From 0 to 1: where in each `flushEvery` the task's turn is. */
  readonly phase: number;
  readonly committedAtMs: number;
  /** Since that commit. */
  readonly hasConsumed: boolean;
  readonly isShuffleBehind: boolean;
}

/** When an aggregate task should commit, unless its cache fills first. 0 is at once, and Infinity never. */
export function commitDueMs(
  { watermark, requests, isDirty, plan }: Aggregator,
  state: TaskState<unknown>,
  { phase, committedAtMs, hasConsumed, isShuffleBehind }: Reading,
): number {
  if (requests.isDrainDue || requests.dueForgets.length > 0 || (requests.hasSuppressedRows && watermark.isAllIdle))
    return 0;
  if (!hasConsumed) return state.firedThroughMs < watermark.timeMs ? 0 : Infinity;
  const slowDueMs = committedAtMs + SLOW_FLUSH_FACTOR * plan.flushEveryMs;
  if (isShuffleBehind || watermark.lagOffsets > 0) return slowDueMs + BACKLOG_MS_PER_ENTRY * state.changedEntries;
  return isDirty ? nextTurnMs(committedAtMs, plan.flushEveryMs, phase) : slowDueMs;
}

/** By the clock, so that tasks keep their distance. If all flushed at once, each one's rows would wait for all the others'. */
function nextTurnMs(afterMs: number, everyMs: number, phase: number): number {
  return afterMs + everyMs - ((afterMs - Math.floor(phase * everyMs)) % everyMs);
}
