import { MAX_TRANSACTION_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS } from '@windrow/log';
import type { Clock } from '@windrow/runtime';

/** Commits aim at this duration: well within the transaction timeout, and far above a healthy commit. */
const TARGET_MS = 15_000;

/**
 * Keeps one task's commits within their transaction's timeout when Kafka takes writes slowly, as under a quota. It
 * outlives the task's reopening: a commit that has timed out, and is tried again at the same size, would never get through.
 */
export class CommitPace {
  /** The unit is the task's own: bytes for a route task, entries for an aggregate task. */
  maxSize = Infinity;
  /** The timeout grows too, in case even the smallest commit is too slow. */
  transactionTimeoutMs = TRANSACTION_TIMEOUT_MS;

  /** Runs `commit`, and adjusts `maxSize` by how long it took. */
  async measure<Result>(clock: Clock, size: number, commit: () => Promise<Result>): Promise<Result> {
    const startedAtMs = clock.nowMs();
    try {
      const result = await commit();
      this.learn(size, clock.nowMs() - startedAtMs, 'committed');
      return result;
    } catch (error) {
      this.learn(size, clock.nowMs() - startedAtMs, 'failed');
      throw error;
    }
  }

  private learn(size: number, durationMs: number, outcome: 'committed' | 'failed'): void {
    if (outcome === 'failed' && durationMs >= this.transactionTimeoutMs) {
      // The full duration is unknown, so halve the estimate.
      this.maxSize = (size * TARGET_MS) / durationMs / 2;
      this.transactionTimeoutMs = Math.min(2 * this.transactionTimeoutMs, MAX_TRANSACTION_TIMEOUT_MS);
    } else if (outcome === 'committed' && durationMs > TARGET_MS) {
      this.maxSize = (size * TARGET_MS) / durationMs;
    } else if (outcome === 'committed' && durationMs < TARGET_MS / 2) {
      this.maxSize = Math.max(this.maxSize, 2 * size);
    }
  }
}
