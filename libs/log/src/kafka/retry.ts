import { UnavailableError } from '@windrow/runtime';
import type { Lifetime } from '../lifetime';

/** How long one call keeps trying, by what stands in its way. */
export const PATIENCE_MS = {
  /** Several times what a cluster takes to notice a dead broker and to move its work. */
  failover: 30_000,
  /** The right broker was asked, but is still writing the markers of the transaction before. */
  busy: 30_000,
  /** A quota makes the broker answer fetches with nothing. To start over would only read the same bytes again. */
  throttled: 300_000,
  /** No broker answers, so there is nothing to fail over to. */
  unreachable: 1_500,
  /** A broker may not yet have heard of a topic that another has just created. */
  unknownTopic: 2_000,
  /** The token may only have been revoked or replaced. This is time enough to try a new one. */
  refusedToken: 3_000,
} as const;

const MIN_PAUSE_MS = 2;
const MAX_PAUSE_MS = 250;

/** A fault after which the same request may be sent again. When patience runs out, `verdict` is thrown in its place. */
export class TransientError extends UnavailableError {
  constructor(
    message: string,
    readonly kind: keyof typeof PATIENCE_MS = 'failover',
    readonly verdict?: Error,
  ) {
    super(message);
  }
}

/**
 * Repeats `attempt` while it throws a `TransientError`. Each pause is an eighth of the time spent so far: a commit
 * that waits for the markers of the one before loses little, and a broker that is down is not hammered.
 */
export async function retrying<Result>(lifetime: Lifetime, attempt: () => Promise<Result>): Promise<Result> {
  const startMs = performance.now();
  const deadlinesMs: Partial<Record<TransientError['kind'], number>> = {};
  for (;;) {
    lifetime.throwIfEnded();
    const attemptMs = performance.now();
    try {
      return await lifetime.race(attempt());
    } catch (error) {
      if (!(error instanceof TransientError)) throw error;
      const nowMs = performance.now();
      const deadlineMs = (deadlinesMs[error.kind] ??= attemptMs + PATIENCE_MS[error.kind]);
      if (nowMs >= deadlineMs) throw error.verdict ?? new UnavailableError(error.message);
      await pause(Math.min(MAX_PAUSE_MS, Math.max(MIN_PAUSE_MS, (nowMs - startMs) / 8)), lifetime);
    }
  }
}

async function pause(durationMs: number, lifetime: Lifetime): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await lifetime.race(new Promise((resolve) => (timer = setTimeout(resolve, durationMs))));
  } finally {
    clearTimeout(timer);
  }
}

/** Like `Promise.all`, but it leaves nothing under way, and of several faults throws one that ends the retries. */
export async function settleAll(work: readonly Promise<void>[]): Promise<void> {
  const results = await Promise.allSettled(work);
  const errors = results.flatMap((result): unknown[] => (result.status === 'rejected' ? [result.reason] : []));
  if (errors.length > 0) throw gravest(errors);
}

export function gravest(errors: readonly unknown[]): unknown {
  return errors.find((error) => !(error instanceof TransientError)) ?? errors[0];
}
