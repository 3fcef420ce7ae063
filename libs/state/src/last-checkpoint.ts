// Reads and writes a changelog's checkpoint for someone who has no store.
import { type Log, recordsOf, type TopicPartition } from '@windrow/log';
import { CHECKPOINT_KEY, jsonChange, openPartKey, parseJsonValue } from './layout';
import { MemoryStore } from './memory-store';
import { PartedStore } from './parted-store';
import type { Change } from './store';
import type { StoredCheckpoint } from './task-state';

const FETCH = { waitMs: 500, maxBytes: 1 << 20 };
/** The first stretch that is read back from the end, in offsets. Each one after it is four times as long. */
const FIRST_STRETCH = 16;
const RULES = { format: 2, maxBatchBytes: Infinity } as const;

/** The last checkpoint before `endOffset`, if there is one. From a stale leader, both may be old. */
export async function lastCheckpoint<C>(
  log: Log,
  changelog: TopicPartition,
): Promise<{ checkpoint: StoredCheckpoint<C> | undefined; endOffset: number }> {
  const { startOffset, stableOffset: endOffset } = await log.offsets(changelog);
  const reader = log.reader(changelog);
  try {
    for (let length = FIRST_STRETCH; ; length *= 4) {
      const fromOffset = Math.max(startOffset, endOffset - length);
      const store = new MemoryStore();
      const changes = store.batch();
      for (let offset = fromOffset; offset < endOffset;) {
        const fetched = await reader.fetch(offset, FETCH);
        for (const batch of fetched.batches) {
          for (const { offset: at, key, value } of recordsOf(batch)) {
            if (at < endOffset && key && (openPartKey(key) ?? key).equals(CHECKPOINT_KEY)) changes.add({ key, value });
          }
        }
        offset = fetched.nextOffset;
      }
      await changes.write();
      const checkpoint = parseJsonValue(new PartedStore(store, RULES).get(CHECKPOINT_KEY)) as
        StoredCheckpoint<C> | undefined;
      if (checkpoint !== undefined || fromOffset === startOffset) return { checkpoint, endOffset };
    }
  } finally {
    await reader.close();
  }
}

/** For a changelog that has no checkpoint yet. */
export function firstCheckpointRecords<C>(checkpoint: StoredCheckpoint<C>): Change[] {
  return new PartedStore(new MemoryStore(), RULES).checkpointRecordsOf(jsonChange(CHECKPOINT_KEY, checkpoint));
}
