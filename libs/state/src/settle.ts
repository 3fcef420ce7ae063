import type { ByteReader } from '@windrow/bytes';
import { CHECKPOINT_KEY, isEntryKey, jsonChange, mapNameOf } from './layout';
import type { StateMap } from './state-map';
import type { Store } from './store';
import { TaskState } from './task-state';

const CACHE_BYTES = 64 << 20;
const RULES = { format: 2, maxBatchBytes: Infinity } as const;
const NO_STAMP = { instance: '', nextOffset: 0, syncedAtMs: 0 };
const FRESH_CHECKPOINT = jsonChange(CHECKPOINT_KEY, { task: null, timers: { firedThroughMs: 0, nextSequence: 0 } });

/**
 * Flushes every entry of some maps once, and yields those that are left, map by map in key order. `source` is only read.
 * `scratch` is wiped, and then holds what is left. `bind` gives the maps in the order in which they are flushed.
 */
export async function* settle<Part extends { readonly map: StateMap }>(
  source: Store,
  scratch: Store,
  bind: (state: TaskState<unknown>) => readonly Part[],
  flush: (part: Part, slot: number) => void,
): AsyncIterable<[part: Part, key: Buffer, value: Buffer]> {
  await scratch.wipe();
  let scanned = '';
  const state = new TaskState<unknown>(
    {
      ...readerOf(source),
      batch() {
        const batch = scratch.batch();
        return {
          write: () => batch.write(),
          // Most entries of a long history have expired, and the scratch store never had them.
          add(change) {
            if (isEntryKey(change.key) && (change.value !== null || mapNameOf(change.key) !== scanned))
              batch.add(change);
          },
        };
      },
    },
    CACHE_BYTES,
    RULES,
  );
  const parts = bind(state);
  const commit = async (): Promise<void> => {
    for (const part of parts) for (const slot of part.map.changedSlots) flush(part, slot);
    Array.from(state.collect(null));
    await state.apply(NO_STAMP);
    state.evictAll();
  };
  // A flush may change entries of a later map, and that must not be overwritten by what the source has of them.
  for (const { map } of parts.toReversed()) {
    scanned = map.name;
    for await (const [key, value] of map.stored()) {
      map.touch(map.slotOfStored(key, value));
      if (state.isFull) await commit();
    }
    await commit();
  }

  for (const part of bind(new TaskState(scratch, CACHE_BYTES, RULES))) {
    for await (const [key, value] of part.map.stored()) yield [part, key, restOf(value)];
  }
}

export function restOf({ bytes, position, end }: ByteReader): Buffer {
  return bytes.subarray(position, end);
}

/** Its checkpoint is hidden, since the source's timers may have fired further than the flush takes them to. */
function readerOf(source: Store): Omit<Store, 'batch'> {
  return {
    get: (key) => (key.equals(CHECKPOINT_KEY) ? (FRESH_CHECKPOINT.value as Buffer) : source.get(key)),
    scan: (from, until) => source.scan(from, until),
    wipe: () => Promise.reject(new Error('The source is only read.')),
    close: () => Promise.resolve(),
  };
}
