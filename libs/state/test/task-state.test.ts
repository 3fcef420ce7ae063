import { MemoryStore, TaskState } from '@windrow/state';
import fc from 'fast-check';

const STAMP = { instance: 'test', nextOffset: 0, syncedAtMs: 0 };

/** A map whose values are their own due times. */
class Deadlines {
  values = [];
  memoryBytes = 0;

  constructor(store, cacheBytes) {
    this.state = new TaskState(store, cacheBytes, { format: 2, maxBatchBytes: 8 << 20 });
    this.map = this.state.map('deadlines', this);
  }

  read = (slot, reader) => (this.values[slot] = reader.varint());
  write = (slot, writer) => writer.varint(this.values[slot]);
  dueMs = (slot) => this.values[slot];
  clear = () => (this.values = []);

  get(key) {
    const slot = this.map.slotOf(Buffer.from(`${key}`));
    return this.map.has(slot) ? this.values[slot] : undefined;
  }

  set(key, dueMs) {
    const slot = this.map.slotOf(Buffer.from(`${key}`));
    this.values[slot] = dueMs;
    this.map[dueMs === undefined ? 'delete' : 'put'](slot);
  }

  /** Commits until all that is due has been deleted, as a table would. Returns the changelog's new records. */
  async commit(watermarkMs) {
    const changes = [];
    do {
      await this.state.fireTimers(watermarkMs);
      for (const slot of this.map.changedSlots) if (this.values[slot] <= watermarkMs) this.map.delete(slot);
      changes.push([...this.state.collect({})].flat());
      await this.state.apply(STAMP);
    } while (this.state.firedThroughMs < watermarkMs);
    return changes;
  }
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
    fc.asyncProperty(fc.constantFrom(0, 700, 1e9), rounds, async (cacheBytes, script) => {
      const store = new MemoryStore();
      const twin = new Map();
      let deadlines;
      let watermarkMs = 0;
      for (const { writes, advanceMs, reopens } of [...script, { writes: [], advanceMs: 100, reopens: false }]) {
        if (reopens || !deadlines) deadlines = new Deadlines(store, cacheBytes);
        for (const [key, afterMs] of writes) {
          twin.set(key, afterMs && watermarkMs + afterMs);
          deadlines.set(key, twin.get(key));
        }
        await deadlines.commit((watermarkMs += advanceMs));
        const expected = [...twin.values()].map((dueMs) => (dueMs > watermarkMs ? dueMs : undefined));
        expect([...twin.keys()].map((key) => deadlines.get(key))).toEqual(expected);
      }
      expect(await keysIn(store)).toEqual([]);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('the cache is within its bound after every commit, and forgets nothing', async () => {
  const deadlines = new Deadlines(new MemoryStore(), 200_000);
  for (let round = 1; round <= 20; round++) {
    for (let index = 0; index < 1000; index++) deadlines.set(`${round}:${index}`, 1000);
    await deadlines.commit(round);
    expect(deadlines.map.memoryBytes).toBeLessThanOrEqual(200_000);
  }
  expect(deadlines.get('1:0')).toBe(1000);
});

async function filled(store, cacheBytes) {
  const deadlines = new Deadlines(store, cacheBytes);
  for (let key = 1; key <= 20_000; key++) deadlines.set(key, Math.ceil(key / 500));
  await deadlines.commit(0);
  return deadlines;
}

test('a jump of the watermark is worked off in commits that fit the cache', async () => {
  const store = new MemoryStore();
  const commits = await (await filled(store, 50_000)).commit(40);
  expect(Math.max(...commits.map((changes) => changes.length))).toBeLessThan(2000);
  expect(await keysIn(store)).toEqual([]);
});

test('the cache frees the slots of expired entries, and keeps the rest', async () => {
  const deadlines = await filled(new MemoryStore(), 1e9);
  const fullBytes = deadlines.map.memoryBytes;
  await deadlines.commit(39);
  expect(deadlines.map.memoryBytes).toBeLessThan(fullBytes / 20);
  expect([deadlines.get(19_500), deadlines.get(19_501)]).toEqual([undefined, 40]);
});

test('an entry that comes and goes between two commits is never stored', async () => {
  const deadlines = new Deadlines(new MemoryStore(), 1e9);
  deadlines.set('brief', 5);
  const [changes] = await deadlines.commit(5);
  expect(changes.map(({ key }) => [...key])).toEqual([[1]]);
});
