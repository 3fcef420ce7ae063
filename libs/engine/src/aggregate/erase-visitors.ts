import assert from 'node:assert';
import { ByteReader, ByteWriter, writeScalar } from '@windrow/bytes';
import { fromJson } from '@windrow/events';
import { type KeyedState, visitorOf } from '@windrow/plan';
import type { StateMap, TaskState } from '@windrow/state';

interface Search {
  readonly map: StateMap;
  readonly prefixes: readonly Buffer[];
  isTheirs(key: Buffer): boolean;
}

/**
 * Deletes every entry and timer whose key names one of the visitors. The state must have no uncommitted changes, and
 * its cache must be emptied after the commit that follows. It commits by itself only when the cache is full.
 */
export async function eraseVisitors(
  visitors: readonly string[],
  states: readonly KeyedState[],
  state: TaskState<unknown>,
  commit: () => Promise<void>,
): Promise<void> {
  assert(state.changedEntries === 0, 'Only the store is searched, so a change that is not committed would be missed.');
  const scalars = new Set(visitors.map((visitor) => fromJson('text', visitor)));
  const asBytes = [...scalars].map((scalar) => {
    const writer = new ByteWriter();
    writeScalar(writer, scalar);
    return writer.view();
  });
  const everywhere = [Buffer.alloc(0)];
  const searches: Search[] = [
    ...states
      .filter(({ visitorIn }) => visitorIn !== 'nowhere')
      .map((keyed) => ({
        map: keyed.map,
        prefixes: keyed.visitorIn === 'first' ? asBytes : everywhere,
        isTheirs: (key: Buffer) => scalars.has(visitorOf(keyed, new ByteReader(key))),
      })),
    // A removed table's key layout is unknown, so any key with the id's bytes is erased. A false match is harmless.
    ...(await state.findOrphans()).map((map) => ({
      map,
      prefixes: everywhere,
      isTheirs: (key: Buffer) => asBytes.some((bytes) => key.includes(bytes)),
    })),
  ];

  for (const { map, prefixes, isTheirs } of searches) {
    for (const prefix of prefixes) {
      for await (const [key] of map.stored(prefix)) {
        if (!isTheirs(key)) continue;
        map.delete(map.slotOf(key));
        if (state.isFull) await commit();
      }
    }
  }
  const byName = new Map(searches.map((search) => [search.map.name, search]));
  await state.disarm((mapName, key) => byName.get(mapName)?.isTheirs(key) ?? false);
}
