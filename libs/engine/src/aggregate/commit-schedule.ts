import type { TaskState } from '@windrow/state';
import { nextRoundMs, roundOfMs } from '../rounds';
import type { Aggregator } from './aggregator';
import type { Watermark } from './watermark';

/** Flushes are this much rarer in a backlog, where rows soon change again, and in a lull, where none changed. */
const SLOW_FLUSH_FACTOR = 6;
/** In a backlog each changed entry delays the flush further, so that flushing is about a tenth of the work. */
const BACKLOG_MS_PER_ENTRY = 0.5;
/** A round waits this long for a route task's mark, or half of `flushEvery` if that is less. */
const ROUND_PATIENCE_MS = 2500;
/** A quiet partition may well send no mark in a round, so it gets only a moment to say that it has woken. */
const PATIENCE_SHARE = { busy: 1, quiet: 1 / 5, none: 0 };

export interface Reading {
  /** From 0 to 1: where in each `flushEvery` the task's turn is. A task that keeps rounds has none. */
  readonly phase: number | 'rounds';
  readonly nowMs: number;
  readonly committedAtMs: number;
  readonly hasConsumed: boolean;
  readonly isShuffleBehind: boolean;
}

/** When an aggregate task should commit, unless its cache fills first. 0 is at once, and Infinity never. */
export function commitDueMs(
  { watermark, requests, isDirty, plan }: Aggregator,
  state: TaskState<unknown>,
  { phase, nowMs, committedAtMs, hasConsumed, isShuffleBehind }: Reading,
): number {
  if (requests.isDrainDue || requests.dueForgets.length > 0 || (requests.hasSuppressedRows && watermark.isAllIdle))
    return 0;
  if (!hasConsumed) return state.firedThroughMs < watermark.timeMs ? 0 : Infinity;
  const slowDueMs = committedAtMs + SLOW_FLUSH_FACTOR * plan.flushEveryMs;
  if (isShuffleBehind || watermark.lagOffsets > 0) return slowDueMs + BACKLOG_MS_PER_ENTRY * state.changedEntries;
  if (phase !== 'rounds') return isDirty ? nextTurnMs(committedAtMs, plan.flushEveryMs, phase) : slowDueMs;
  // A lull's commit waits for a round's end too, or it could use up the round just before its events come.
  const afterMs = isDirty ? committedAtMs : slowDueMs - plan.flushEveryMs;
  return roundEndMs(watermark, plan.flushEveryMs, { nowMs, afterMs });
}

/** A task flushes once in each round, as soon as it has that round's marks. Events that came later would wait for the next. */
export function roundEndMs(
  watermark: Pick<Watermark, 'awaits'>,
  flushEveryMs: number,
  { nowMs, afterMs }: { readonly nowMs: number; readonly afterMs: number },
): number {
  const roundMs = Math.max(roundOfMs(nowMs, flushEveryMs), nextRoundMs(afterMs, flushEveryMs));
  const patienceMs = Math.min(ROUND_PATIENCE_MS, flushEveryMs / 2);
  return roundMs + patienceMs * PATIENCE_SHARE[watermark.awaits(roundMs)];
}

/** Tasks flush at staggered times. If all flushed at once, each one's rows would wait for all the others'. */
function nextTurnMs(afterMs: number, everyMs: number, phase: number): number {
  return afterMs + everyMs - ((afterMs - Math.floor(phase * everyMs)) % everyMs);
}
