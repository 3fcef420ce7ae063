import type { TaskState } from '@windrow/state';
import type { Aggregator } from './aggregator';

/** Flushes are this much rarer in a backlog, where rows soon change again, and in a lull, where none changed. */
const SLOW_FLUSH_FACTOR = 6;
/** In a backlog each changed entry delays the flush further, so that flushing is about a tenth of the work. */
const BACKLOG_MS_PER_ENTRY = 0.5;

export interface Reading {
  /** From 0 to 1: where in each `flushEvery` the task's turn is. */
  readonly phase: number;
  readonly committedAtMs: number;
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

/** Tasks flush at staggered times. If all flushed at once, each one's rows would wait for all the others'. */
function nextTurnMs(afterMs: number, everyMs: number, phase: number): number {
  return afterMs + everyMs - ((afterMs - Math.floor(phase * everyMs)) % everyMs);
}
