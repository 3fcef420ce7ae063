import { MemoryStore, TaskState } from '@windrow/state';
import fc from 'fast-check';

/** A value is its own due time. */
const DEADLINES = {
  write: (dueMs, writer) => writer.varint(dueMs),
  read: (reader) => reader.varint(),
  dueMs: (it) => it,
};
const STAMP = { instance: 'test', nextOffset: 0, syncedAtMs: 0 };

/** Commits until all that is due has been deleted, as a table would. */
async function commit(state, map, watermarkMs, maxEntries) {
  do {
    await state.fireTimers(watermarkMs, maxEntries);
    for (const slot of map.changedSlots) if (map.get(slot) <= watermarkMs) map.set(slot, undefined);
    await state.apply(state.collect({}), STAMP);
  } while (state.firedThroughMs < watermarkMs);
}

async function keysIn(store) {
  const keys = [];
  for await (const [key] of store.scan(Buffer.of(2), Buffer.of(255))) keys.push(key);
  return keys;
}

test('a map acts as a Map whose entries expire, whatever the cache holds and however often it is reopened', async () => {
  const writes = fc.array(fc.tuple(fc.nat(30), fc.option(fc.integer({ min: 1, max: 40 }), { nil: undefined })));
  const rounds = fc.array(fc.record({ writes, advanceMs: fc.nat(15), reopens: fc.boolean() }), { minLength: 5 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(0, 3000, 1e9), rounds, async (cacheBytes, script) => {
      const store = new MemoryStore();
      const twin = new Map();
      let state, map;
      let watermarkMs = 0;
      for (const { writes, advanceMs, reopens } of [...script, { writes: [], advanceMs: 100, reopens: false }]) {
        if (reopens || !state) map = (state = new TaskState(store, cacheBytes)).map('deadlines', DEADLINES);
        for (const [key, afterMs] of writes) {
          twin.set(key, afterMs && watermarkMs + afterMs);
          map.set(map.slotOf(Buffer.of(key)), twin.get(key));
        }
        await commit(state, map, (watermarkMs += advanceMs), 2);
        const expected = [...twin.values()].map((dueMs) => (dueMs > watermarkMs ? dueMs : undefined));
        expect([...twin.keys()].map((key) => map.get(map.slotOf(Buffer.of(key))))).toEqual(expected);
      }
      expect(await keysIn(store)).toEqual([]);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('the cache is within its bound after every commit, and entries that come and go are never stored', async () => {
  const store = new MemoryStore();
  const state = new TaskState(store, 200_000);
  const map = state.map('deadlines', DEADLINES);
  for (let round = 1; round <= 20; round++) {
    for (let index = 0; index < 1000; index++) map.set(map.slotOf(Buffer.from(`${round}:${index}`)), 1000);
    await commit(state, map, round, 100);
    expect(map.memoryBytes).toBeLessThanOrEqual(200_000);
  }
  expect(map.get(map.slotOf(Buffer.from('1:0')))).toBe(1000);

  const slot = map.slotOf(Buffer.from('brief'));
  map.set(slot, 2000);
  map.set(slot, undefined);
  expect(state.collect({}).map(({ key }) => [...key])).toEqual([[1]]);
});
