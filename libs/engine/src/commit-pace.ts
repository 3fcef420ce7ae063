import { MAX_TRANSACTION_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS } from '@windrow/log';
import type { Clock } from '@windrow/runtime';

/** Well within a transaction's timeout, and far above what a commit takes on a cluster in good health. */
const TARGET_MS = 15_000;

/**
 * Keeps one task's commits within their transaction's timeout when Kafka takes writes slowly, as under a quota. It
 * outlives the task's reopening: a commit that has timed out, and is tried again at the same size, would never get through.
 */
export class CommitPace {
  /** In whatever the task measures its commits by. */
  maxSize = Infinity;
  /** It grows for the commit that is too slow even at the smallest size. */
  transactionTimeoutMs = TRANSACTION_TIMEOUT_MS;

  /** Settles as `commit` does, and learns from the time that it took. */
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
      // Nobody knows how much longer it would have taken.
      this.maxSize = (size * TARGET_MS) / durationMs / 2;
      this.transactionTimeoutMs = Math.min(2 * this.transactionTimeoutMs, MAX_TRANSACTION_TIMEOUT_MS);
    } else if (outcome === 'committed' && durationMs > TARGET_MS) {
      this.maxSize = (size * TARGET_MS) / durationMs;
    } else if (outcome === 'committed' && durationMs < TARGET_MS / 2) {
      this.maxSize = Math.max(this.maxSize, 2 * size);
    }
  }
}
