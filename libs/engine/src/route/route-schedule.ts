import { keepsRounds, nextRoundMs } from '../rounds';
import type { TaskContext } from '../task';

const COMMIT_EVERY_MS = 200;
/** However long `flushEvery` is, drains and forgets wait no longer than this for events to be committed. */
const MAX_HOLD_MS = 5000;
/** In a backlog it is bytes that make commits due. This only keeps a slow one from looking stuck. */
const BACKLOG_HOLD_MS = 15_000;
/** With this many events for each partition, a transaction is a small part of their cost, and need not wait for a round. */
const WORTHWHILE_EVENTS = 256;
/** A transaction's own requests cost about as much as writing to this many partitions. */
const TRANSACTION_PARTITIONS = 16;
/** A busy task reads this many times for each commit, so that little work is left for the round. */
const FETCHES_PER_COMMIT = 4;
/** An idle partition holds the watermark back by its time between marks. This is the most, as a share of `idleAfter`. */
const IDLE_REPEAT_SHARE = 1 / 2;

/** Where a route task stands. Times are those of its own clock. */
export interface Routing {
  /** Whether its position differs from the committed one, and by how many offsets. */
  readonly isChanged: boolean;
  readonly heldOffsets: number;
  /** When its last commit ended, and when the fetch before that was sent; -Infinity before the first. */
  readonly committedAtMs: number;
  readonly markedAtMs: number;
  /** What its last mark said. */
  readonly reportedIdle: boolean;
  readonly reportedLag: boolean;
  readonly reportedRecords: boolean;
  /** Since when the partition has had nothing more to read; Infinity while it has. */
  readonly emptySinceMs: number;
  /** When the last fetch was sent, and how fast records had come since the one before. */
  readonly seenAtMs: number;
  readonly offsetsPerMs: number;
  /** Since when every fetch has left committed records unread; Infinity if the last did not. */
  readonly behindSinceMs: number;
}

/** When a route task reads and commits, unless it has gathered so many bytes that it must commit at once. */
export interface RouteSchedule {
  commitDueMs(routing: Routing): number;
  /** The task sleeps until then, since many small fetches cost more than one large one. */
  fetchDueMs(routing: Routing): number;
  /** Whether a fetch should wait for records. If not, the task's sleep is its only wait. */
  readonly waitsForRecords: boolean;
}

export function routeSchedule(context: Pick<TaskContext, 'deployment' | 'spreadsFlushes'>): RouteSchedule {
  const { plan, partitions } = context.deployment;
  const { flushEveryMs, input } = plan;
  return keepsRounds(context)
    ? inRounds(flushEveryMs, input.idleAfterMs, partitions)
    : promptly(flushEveryMs, input.idleAfterMs);
}

function promptly(flushEveryMs: number, idleAfterMs: number): RouteSchedule {
  function commitDueMs({ isChanged, committedAtMs, reportedIdle, emptySinceMs }: Routing): number {
    if (isChanged) return committedAtMs + Math.min(COMMIT_EVERY_MS, flushEveryMs);
    // That nothing has come is reported again and again, because each report vouches only for the moment it was made.
    const repeatMs = committedAtMs + Math.min(flushEveryMs, idleAfterMs);
    return reportedIdle ? repeatMs : Math.min(repeatMs, emptySinceMs + idleAfterMs);
  }
  return {
    commitDueMs,
    fetchDueMs: (routing) => (routing.isChanged && routing.emptySinceMs < Infinity ? commitDueMs(routing) : 0),
    waitsForRecords: true,
  };
}

function inRounds(flushEveryMs: number, idleAfterMs: number, partitions: number): RouteSchedule {
  const worthwhileOffsets = WORTHWHILE_EVENTS * (partitions + TRANSACTION_PARTITIONS);
  const quietSkipMs = Math.max(0, IDLE_REPEAT_SHARE * idleAfterMs - flushEveryMs);

  function commitDueMs(routing: Routing): number {
    const { committedAtMs, markedAtMs, behindSinceMs } = routing;
    // A backlog has no use for rounds. But aggregate tasks put off their flushes until they hear of its end.
    if (behindSinceMs < Infinity) return Math.max(behindSinceMs, committedAtMs) + BACKLOG_HOLD_MS;
    if (routing.reportedLag) return 0;
    if (routing.heldOffsets >= worthwhileOffsets) return committedAtMs + Math.min(COMMIT_EVERY_MS, flushEveryMs);
    const roundMs = nextRoundMs(markedAtMs, flushEveryMs);
    if (routing.isChanged) return Math.min(roundMs, committedAtMs + Math.min(MAX_HOLD_MS, idleAfterMs));
    // Aggregate tasks wait for a partition in each round, until a mark has told them that nothing more has come.
    const repeatMs = routing.reportedRecords ? roundMs : nextRoundMs(markedAtMs + quietSkipMs, flushEveryMs);
    return Math.min(repeatMs, (routing.reportedIdle ? committedAtMs : routing.emptySinceMs) + idleAfterMs);
  }

  function fetchDueMs(routing: Routing): number {
    const { behindSinceMs, seenAtMs, offsetsPerMs } = routing;
    if (behindSinceMs < Infinity) return 0;
    const gatherMs = Math.max(COMMIT_EVERY_MS, worthwhileOffsets / FETCHES_PER_COMMIT / offsetsPerMs);
    return Math.min(commitDueMs(routing), nextRoundMs(seenAtMs, flushEveryMs), seenAtMs + gatherMs);
  }
  return { commitDueMs, fetchDueMs, waitsForRecords: false };
}
