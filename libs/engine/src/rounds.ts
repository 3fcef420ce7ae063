// Each of a route task's transactions writes to every partition of the shuffle, so committing often costs with the
// square of a pipeline's width. A wide pipeline therefore commits in rounds, one at each multiple of `flushEvery`:
//
//   route tasks      sleep ──────────────► fetch, commit │ sleep ──────────────► fetch, commit │
//   aggregate tasks                          read the marks, flush                 read the marks, flush
//
// An event then waits in the input for the flush that it would otherwise wait for in the cache. Rounds are only a
// schedule: a task whose clock is off, or that keeps no rounds, delays rows and does no other harm.
import type { TaskContext } from './task';

/** Input partitions times internal ones. */
const WIDE_PAIRS = 256;
/** While a round's transactions land, an aggregate task reads no more often than this. */
export const ROUND_GATHER_MS = 200;

/** Tasks that are stepped by hand keep no rounds, just as they spread no flushes. */
export function keepsRounds({
  deployment,
  spreadsFlushes,
}: Pick<TaskContext, 'deployment' | 'spreadsFlushes'>): boolean {
  return spreadsFlushes === true && deployment.inputs.length * deployment.partitions >= WIDE_PAIRS;
}

/** The last round at or before this time. */
export function roundOfMs(timeMs: number, flushEveryMs: number): number {
  return Math.floor(timeMs / flushEveryMs) * flushEveryMs;
}

export function nextRoundMs(afterMs: number, flushEveryMs: number): number {
  return roundOfMs(afterMs, flushEveryMs) + flushEveryMs;
}
