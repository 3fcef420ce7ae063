import { type Log, OffsetOutOfRangeError, type RecordBatch, type TopicPartition } from './log';

const FETCH = { waitMs: 500, maxBytes: 1 << 20, listsUnreadable: true };

/**
 * A partition's committed records, from `fromOffset` until it has passed the end that it had at the call. It joins no
 * group, and goes on past whatever retention has deleted.
 */
export async function* readToEnd(log: Log, source: TopicPartition, fromOffset = 0): AsyncIterable<RecordBatch> {
  const { startOffset, stableOffset } = await log.offsets(source);
  const reader = log.reader(source);
  try {
    for (let offset = Math.max(fromOffset, startOffset); offset < stableOffset;) {
      try {
        const { batches, nextOffset } = await reader.fetch(offset, FETCH);
        yield* batches;
        offset = nextOffset;
      } catch (error) {
        if (!(error instanceof OffsetOutOfRangeError && offset < error.available.startOffset)) throw error;
        offset = error.available.startOffset;
      }
    }
  } finally {
    await reader.close();
  }
}
