import type { Log, RecordBatch, TopicPartition } from '@windrow/log';
import type { Clock } from '@windrow/runtime';
import { jsonChange, parseJsonValue, STAMP_KEY } from './layout';
import type { Store, StoreBatch } from './store';

const FETCH_LIMITS = { waitMs: 500, maxBytes: 1 << 20 };
/** No store has a value under it, so its tombstone changes nothing. */
const BARRIER_KEY = Buffer.of(0, 0);

/** The stamp says how far the store reaches in the changelog. It is written last, so it never claims too much. */
export interface Stamp {
  readonly instance: string;
  readonly nextOffset: number;
  /** Tombstones that this store still needs were all written, or first compacted, after this time. */
  readonly syncedAtMs: number;
}

export interface RestoreProgress {
  readonly restoredOffsets: number;
  readonly totalOffsets: number;
}

/** A store, and the changelog that it is a copy of. */
export interface Replica {
  readonly store: Store;
  readonly log: Log;
  readonly clock: Clock;
  readonly changelog: TopicPartition;
  readonly instance: string;
  readonly signal: AbortSignal;
}

interface Restore extends Replica {
  onProgress(progress: RestoreProgress): void;
}

/**
 * Brings a store up to the changelog's end. Call it after fencing, when that end can no longer move. If it is
 * interrupted it rejects, and the next call goes on from the last batch written.
 */
export async function restore({ onProgress, ...replica }: Restore): Promise<void> {
  const { store, log, changelog, signal } = replica;
  // A stale leader would give an earlier end. The task would then count again what its last owner has committed.
  const endOffset = await log.barrier(changelog, BARRIER_KEY);
  let { stamp } = await resume(replica, endOffset);

  const firstOffset = stamp.nextOffset;
  const reader = log.reader(changelog);
  const gather = async (from: Stamp): Promise<[StoreBatch, Stamp]> => {
    const { batches, nextOffset } = await reader.fetch(from.nextOffset, FETCH_LIMITS);
    const reached = { ...from, nextOffset };
    return [stampedBatch(store, batches, reached), reached];
  };
  let gathered: StoreBatch | undefined;
  try {
    // Loop by offset, not by the last record: the log may end in markers, aborted records or a compacted gap.
    while (stamp.nextOffset < endOffset) {
      signal.throwIfAborted();
      const progress = { restoredOffsets: stamp.nextOffset - firstOffset, totalOffsets: endOffset - firstOffset };
      // LevelDB writes one batch on a thread of its own while this one fetches and gathers the next. Both are seen
      // through whatever fails, so that batches land in order and none after the store is handed back.
      const writing = Promise.resolve(gathered?.write()).then(() => onProgress(progress));
      const gathering = gather(stamp);
      await Promise.allSettled([writing, gathering]);
      await writing;
      [gathered, stamp] = await gathering;
    }
    await gathered?.write();
  } finally {
    await reader.close();
  }
}

/**
 * Says from where the store goes on, having wiped it if the changelog cannot bring it up to date. A stamp is good for
 * `lifetimeMs` after its `syncedAtMs`. Later, compaction may have removed tombstones that the store has not seen.
 */
export async function resume(
  { store, log, clock, changelog, instance }: Replica,
  endOffset = Infinity,
): Promise<{ stamp: Stamp; lifetimeMs: number }> {
  const [{ startOffset }, settings] = await Promise.all([log.offsets(changelog), log.topicSettings(changelog.topic)]);
  const lifetimeMs = Number(settings['delete.retention.ms']) / 2;
  const stamp = parseJsonValue(store.get(STAMP_KEY)) as Stamp | undefined;
  const usable =
    stamp?.instance === instance &&
    stamp.nextOffset >= startOffset &&
    stamp.nextOffset < endOffset &&
    clock.nowMs() - stamp.syncedAtMs < lifetimeMs;
  if (usable) return { stamp, lifetimeMs };
  if (!(await isEmpty(store))) await store.wipe();
  return { stamp: { instance, nextOffset: startOffset, syncedAtMs: clock.nowMs() }, lifetimeMs };
}

async function isEmpty(store: Store): Promise<boolean> {
  for await (const entry of store.scan(STAMP_KEY, Buffer.of(0xff))) return entry === undefined;
  return true;
}

/** A stretch of the changelog as a batch that is yet to be written. */
export function stampedBatch(store: Store, batches: Iterable<RecordBatch>, stamp: Stamp): StoreBatch {
  const changes = store.batch();
  for (const { count, bytes, keyStarts, keyEnds, valueStarts, valueEnds } of batches) {
    for (let index = 0; index < count; index++) {
      changes.add({
        key: bytes.subarray(keyStarts[index], keyEnds[index]),
        value: valueStarts[index] < 0 ? null : bytes.subarray(valueStarts[index], valueEnds[index]),
      });
    }
  }
  changes.add(jsonChange(STAMP_KEY, stamp));
  return changes;
}
