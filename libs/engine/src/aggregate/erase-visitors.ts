import { ByteReader, ByteWriter, readScalar, writeScalar } from '@windrow/bytes';
import { fromJson } from '@windrow/events';
import type { TaskState } from '@windrow/state';
import type { Keeper } from './table';

/**
 * Deletes every entry and timer whose key names one of the visitors. The state must have no uncommitted changes, and
 * its cache must be emptied after the commit that follows. It commits by itself only when the cache is full.
 */
export async function eraseVisitors(
  visitors: readonly string[],
  keepers: readonly Keeper[],
  state: TaskState<unknown>,
  commit: () => Promise<void>,
): Promise<void> {
  const scalars = new Set(visitors.map((visitor) => fromJson('text', visitor)));
  const isTheirs = ({ visitorIn }: Keeper, key: Buffer): boolean =>
    visitorIn !== 'nowhere' && scalars.has((visitorIn === 'first' ? readScalar : visitorIn)(new ByteReader(key)));
  const asPrefixes = [...scalars].map((scalar) => {
    const prefix = new ByteWriter();
    writeScalar(prefix, scalar);
    return prefix.view();
  });

  for (const keeper of keepers.filter(({ visitorIn }) => visitorIn !== 'nowhere')) {
    for (const prefix of keeper.visitorIn === 'first' ? asPrefixes : [Buffer.alloc(0)]) {
      for await (const [key] of keeper.state.stored(prefix)) {
        if (!isTheirs(keeper, key)) continue;
        keeper.state.delete(keeper.state.slotOf(key));
        if (state.isFull) await commit();
      }
    }
  }
  const byName = new Map(keepers.map((keeper) => [keeper.state.name, keeper]));
  await state.disarm((mapName, key) => byName.has(mapName) && isTheirs(byName.get(mapName) as Keeper, key));
}
