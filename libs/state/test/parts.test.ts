import { UnavailableError } from '@windrow/runtime';
import { MemoryStore, TaskState } from '@windrow/state';
import fc from 'fast-check';

const STAMP = { instance: 'test', nextOffset: 0, syncedAtMs: 0 };
const MAX_BATCH_BYTES = 1_000_000;
const PART_BYTES = 512 << 10;
const PATTERN = Buffer.from(Array.from({ length: 251 }, (_, byte) => byte));
const bytesOf = (length) => Buffer.alloc(length, PATTERN);

/** A map of plain bytes, which all fall due at 100. */
class Blobs {
  values = [];
  memoryBytes = 0;

  constructor(store, format = 2) {
    this.state = new TaskState(store, Infinity, { format, maxBatchBytes: MAX_BATCH_BYTES });
    this.map = this.state.map('blobs', this);
  }

  read = (slot, reader) => (this.values[slot] = reader.sized());
  write = (slot, writer) => writer.sized(this.values[slot]);
  dueMs = () => 100;
  clear = () => (this.values = []);

  get(key) {
    const slot = this.map.slotOf(Buffer.from(key));
    return this.map.has(slot) ? this.values[slot] : undefined;
  }

  set(key, value) {
    const slot = this.map.slotOf(Buffer.from(key));
    this.values[slot] = value;
    this.map[value === undefined ? 'delete' : 'put'](slot);
  }

  async commit(checkpoint = {}) {
    const records = [...this.state.collect(checkpoint)].flat();
    await this.state.apply(STAMP);
    expect(Math.max(...records.map(({ key, value }) => key.length + (value?.length ?? 0)))).toBeLessThan(999_000);
    return records;
  }
}

async function partsIn(store) {
  let parts = 0;
  for await (const [key] of store.scan(Buffer.of(4), Buffer.of(255))) parts += Number(key[0] === 4);
  return parts;
}

test('values of any size come back from the changelog whole, and leave no part behind', async () => {
  // With its version and its length, the second is exactly one part.
  const lengths = fc.constantFrom(1, PART_BYTES - 4, PART_BYTES - 3, 1_100_000, 1_700_000, undefined);
  const steps = fc.array(fc.tuple(fc.constantFrom('a', 'b'), lengths, fc.boolean()), { minLength: 3, maxLength: 6 });
  const property = fc.asyncProperty(steps, async (script) => {
    const [store, restored, twin] = [new MemoryStore(), new MemoryStore(), new Map()];
    let blobs = new Blobs(store);
    for (const [key, length, reopens] of script) {
      if (reopens) blobs = new Blobs(store);
      twin.set(key, length && bytesOf(length));
      blobs.set(key, twin.get(key));
      const copy = restored.batch();
      for (const record of await blobs.commit()) copy.add(record);
      await copy.write();
      const value = new Blobs(restored).get(key);
      expect(length ? value.equals(twin.get(key)) : value === undefined).toBe(true);
    }
    const parts = [...twin.values()].map((value) => Math.ceil(((value?.length ?? 0) + 4) / PART_BYTES) - 1);
    expect(await partsIn(restored)).toBe(parts.reduce((sum, count) => sum + count));
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test('a large checkpoint, and the timer of a large key, are stored in parts too', async () => {
  const store = new MemoryStore();
  const [first, key, plan] = [new Blobs(store), 'k'.repeat(990_000), 'p'.repeat(3 << 20)];
  first.set('k'.repeat(60_000), bytesOf(1));
  first.set(key, bytesOf(1));
  await first.commit({ plan });
  const second = new Blobs(store);
  expect(second.state.checkpoint.plan === plan).toBe(true);
  await second.state.fireTimers(100);
  expect(second.map.changedSlots).toHaveLength(2);
  for (const slot of second.map.changedSlots) second.map.delete(slot);
  await second.commit();
  expect(await partsIn(store)).toBe(0);
});

test('in format 1 values are whole and of version 1, and one that does not fit waits for the upgrade', async () => {
  const blobs = new Blobs(new MemoryStore(), 1);
  blobs.set('a', bytesOf(990_000));
  expect((await blobs.commit()).map(({ value }) => value[0])).toEqual([1, 1, 1]);
  blobs.set('a', bytesOf(MAX_BATCH_BYTES));
  const committing = blobs.commit();
  await expect(committing).rejects.toThrow(UnavailableError);
  await expect(committing).rejects.toThrow('goes on once every worker is upgraded');
});

test('from format 2 on the checkpoint is of version 2, whatever a later task is told', async () => {
  const store = new MemoryStore();
  const versions = [];
  for (const format of [1, 2, 1]) versions.push((await new Blobs(store, format).commit())[0].value[0]);
  expect(versions).toEqual([1, 2, 2]);
});

test('a value that lacks a part is refused as damaged', async () => {
  const store = new MemoryStore();
  const blobs = new Blobs(store);
  blobs.set('a', bytesOf(1_100_000));
  const loss = store.batch();
  loss.add({ key: (await blobs.commit()).find(({ key }) => key[0] === 4).key, value: null });
  await loss.write();
  expect(() => new Blobs(store).get('a')).toThrow('state is damaged');
});
