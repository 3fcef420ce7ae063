// Plants a bug in the real source as it is bundled, to show that the simulation would catch it.
import { readFileSync } from 'node:fs';

export const SABOTAGES = {
  /** The store is written before Kafka has the commit. */
  'commit-order': {
    file: /aggregate-task\.ts$/,
    find: 'this.writer.commit(writes)',
    plant: `(async (all) => {
      const stamp = { instance: deployment.instance, nextOffset: 0, syncedAtMs: startedAtMs };
      await state.apply(stamp);
      state.collected = this.store.batch();
      return this.writer.commit(all);
    })([...writes])`,
  },
  /** A task restores its store up to where the changelog's leader says that it ends, though that leader may be stale. */
  'changelog-barrier': {
    file: /restore\.ts$/,
    find: 'await log.barrier(changelog, BARRIER_KEY)',
    plant: '(await log.offsets(changelog)).endOffset',
  },
  /** A route task takes its position from a leader of the control topic that may be stale. */
  'position-barrier': {
    file: /positions\.ts$/,
    find: "extentOf(log, home, 'barrier')",
    plant: "extentOf(log, home, 'quick')",
  },
  /** Readers see the records of aborted transactions. */
  'abort-filter': { file: /memory.partition\.ts$/, find: "outcome === 'abort'", plant: 'false' },
  /** A change of partitions leaves out the state that was committed after the bulk of the changelog was copied. */
  'last-changes': {
    file: /repartitioner\.ts$/,
    find: 'await this.copyUpTo(ends.map(({ endOffset }) => endOffset))',
    plant: 'true',
  },
  /** The database takes a batch from any position. */
  'compare-and-set': {
    file: /memory-database\.ts$/,
    find: 'position.nextOffset !== batch.from.nextOffset',
    plant: 'false',
  },
};

/** An esbuild plugin. */
export function sabotage(name) {
  const { file, find, plant } = SABOTAGES[name];
  const load = ({ path }) => {
    const source = readFileSync(path, 'utf8');
    if (!source.includes(find)) throw new Error(`${path} no longer has: ${find}`);
    return { contents: source.replace(find, plant), loader: 'ts' };
  };
  return { name, setup: (build) => build.onLoad({ filter: file }, load) };
}
