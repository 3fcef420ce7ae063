// Sorting is left to LevelDB, which does it on disk and in bounded memory.
//
//   key   = 1, timeMs:double, sequence:double    neither is negative, so the bytes sort as the numbers do
//   value = the visitor behind its length, JSON
import { ByteReader, ByteWriter } from '@windrow/bytes';
import { OperatorError } from '@windrow/runtime';
import { LevelStore } from '@windrow/state';
import type { FileEvent } from './event-files';

const CHUNK_BYTES = 1 << 20;
/** Apart from the keys that a store keeps for itself. */
const EVENT_SPACE = 1;

/** In order of time, and otherwise as they came. Invalid events have no time, and go first. */
export async function* sortEvents(
  chunks: AsyncIterable<readonly FileEvent[]>,
  directory: string,
): AsyncIterable<FileEvent[]> {
  const store = await LevelStore.open(directory, 0);
  try {
    let sequence = 0;
    const [key, value] = [new ByteWriter(), new ByteWriter()];
    for await (const events of chunks) {
      const batch = store.batch();
      for (const { json, visitor = Buffer.alloc(0), timeMs = 0 } of events) {
        key.reset().byte(EVENT_SPACE).double(timeMs).double(sequence++);
        batch.add({ key: key.copy(), value: value.reset().sized(visitor).raw(json).copy() });
      }
      await batch.write().catch((cause: unknown) => {
        throw new OperatorError(`Cannot write to ${directory}. Free some space there, or set TMPDIR.`, { cause });
      });
    }

    const sorted: FileEvent[] = [];
    let sortedBytes = 0;
    for await (const [storedKey, stored] of store.scan(Buffer.of(EVENT_SPACE), Buffer.of(EVENT_SPACE + 1))) {
      const reader = new ByteReader(stored);
      const visitor = reader.sized();
      const json = stored.subarray(reader.position);
      const timeMs = storedKey.readDoubleBE(1);
      sorted.push(timeMs === 0 ? { json } : { json, ...(visitor.length > 0 && { visitor }), timeMs });
      if ((sortedBytes += stored.length) < CHUNK_BYTES) continue;
      yield sorted.splice(0);
      sortedBytes = 0;
    }
    if (sorted.length > 0) yield sorted;
  } finally {
    await store.close();
  }
}
