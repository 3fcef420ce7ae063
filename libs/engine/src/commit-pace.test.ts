import { MAX_TRANSACTION_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS } from '@windrow/log';
import { CommitPace } from './commit-pace';

/** Commits `totalBytes` to a Kafka that takes `bytesPerMs`, in commits of at least `leastBytes`. Counts those that time out. */
async function timeouts(pace, { totalBytes, bytesPerMs, leastBytes = 1 }) {
  let [nowMs, count] = [0, 0];
  for (let left = totalBytes; left > 0 && count < 20;) {
    const bytes = Math.min(left, Math.max(leastBytes, pace.maxSize));
    const commit = async () => {
      const durationMs = bytes / bytesPerMs;
      nowMs += Math.min(durationMs, pace.transactionTimeoutMs);
      if (durationMs > pace.transactionTimeoutMs) throw new Error('The transaction timed out.');
      left -= bytes;
    };
    await pace.measure({ nowMs: () => nowMs }, bytes, commit).catch(() => count++);
  }
  return count;
}

test('a commit that has outlasted its transaction is tried again smaller, and grows back once the quota is lifted', async () => {
  const pace = new CommitPace();
  expect(await timeouts(pace, { totalBytes: 10e6, bytesPerMs: 100 })).toBe(1);
  expect(pace.maxSize).toBeLessThan(2e6);
  expect(await timeouts(pace, { totalBytes: 100e6, bytesPerMs: 1e6 })).toBe(0);
  expect(pace.maxSize).toBeGreaterThan(10e6);
});

test('a commit that cannot be smaller gets a longer transaction', async () => {
  const pace = new CommitPace();
  const leastBytes = 3 * TRANSACTION_TIMEOUT_MS;
  expect(await timeouts(pace, { totalBytes: 3 * leastBytes, bytesPerMs: 1, leastBytes })).toBe(2);
  expect(pace.transactionTimeoutMs).toBeLessThanOrEqual(MAX_TRANSACTION_TIMEOUT_MS);
});

test('a commit that fails at once says nothing of the pace', async () => {
  const pace = new CommitPace();
  await expect(pace.measure({ nowMs: () => 0 }, 1e6, () => Promise.reject(new Error('Lost.')))).rejects.toThrow(
    'Lost.',
  );
  expect(pace).toEqual(new CommitPace());
});
