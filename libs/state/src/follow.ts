import { OffsetOutOfRangeError, type Origin } from '@windrow/log';
import { UnavailableError } from '@windrow/runtime';
import { type Replica, type RestoreProgress, resume, stampedBatch } from './restore';

const FETCH_LIMITS = { waitMs: 5000, maxBytes: 1 << 20 };
/** While the changelog stands still, the stamp is renewed this many times in its lifetime. */
const RENEWALS = 10;

/**
 * Keeps a store up with a changelog that another worker writes, until the signal aborts.
 *
 * It neither fences nor writes to Kafka, so all that it can promise is a prefix of what was committed. That prefix may
 * end inside a transaction, or where a stale leader's log does. Only `restore` makes the store fit to be read.
 */
export async function follow(replica: Replica, onProgress: (progress: RestoreProgress) => void): Promise<void> {
  const { store, log, clock, changelog, signal } = replica;
  const { stamp: first, lifetimeMs } = await resume(replica);
  const reader = log.reader(changelog);
  const stop = (): void => void reader.close();
  signal.addEventListener('abort', stop);
  try {
    let stamp = first;
    let origin: Origin | undefined;
    while (!signal.aborted) {
      const askedAtMs = clock.nowMs();
      // The first answer must not wait for a commit: a task may be waiting to move here.
      const waitMs = origin === undefined ? 0 : FETCH_LIMITS.waitMs;
      const fetched = await reader.fetch(stamp.nextOffset, { ...FETCH_LIMITS, waitMs, origin });
      const { nextOffset, stableOffset } = fetched;
      origin = fetched.origin;
      // Renewing an expired stamp would vouch for entries whose tombstones are gone. The next `resume` wipes them.
      if (!(clock.nowMs() - stamp.syncedAtMs < lifetimeMs)) throw fellBehind(changelog.topic);
      const syncedAtMs = nextOffset >= stableOffset ? askedAtMs : stamp.syncedAtMs;
      if (nextOffset > stamp.nextOffset || syncedAtMs - stamp.syncedAtMs > lifetimeMs / RENEWALS) {
        stamp = { ...stamp, nextOffset, syncedAtMs };
        await stampedBatch(store, fetched.batches, stamp).write();
      }
      const totalOffsets = Math.max(nextOffset, stableOffset) - first.nextOffset;
      onProgress({ restoredOffsets: nextOffset - first.nextOffset, totalOffsets });
    }
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof OffsetOutOfRangeError)) throw error;
    await store.wipe();
    throw new UnavailableError(`${changelog.topic} no longer holds what a standby had read, so that starts over.`);
  } finally {
    signal.removeEventListener('abort', stop);
    await reader.close();
  }
}

function fellBehind(topic: string): Error {
  return new UnavailableError(
    `A standby was behind for half of the delete.retention.ms of ${topic}, so it starts over. ` +
      'If this repeats, raise that setting.',
  );
}
