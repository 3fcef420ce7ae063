import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { claimStateDirectory, LevelStore, MemoryStore, removeStateDirectory, storedPartitions } from '@windrow/state';

const put = (key, value) => ({ key: Buffer.from(key), value: value === null ? null : Buffer.from(value) });
let directory;

beforeEach(() => (directory = mkdtempSync(join(tmpdir(), 'windrow-state-'))));
afterEach(() => rmSync(directory, { recursive: true }));

function write(store, changes) {
  const batch = store.batch();
  changes.forEach(batch.add);
  return batch.write();
}

async function entriesOf(store, from = '', until = '\u{10ffff}') {
  const entries = [];
  for await (const entry of store.scan(Buffer.from(from), Buffer.from(until))) entries.push(entry.join('='));
  return entries;
}

describe.each([
  ['LevelDB', () => () => LevelStore.open(directory, 0)],
  [
    'memory',
    (store = new MemoryStore()) =>
      async () =>
        store,
  ],
])('the store in %s', (_, opener) => {
  test('applies changes in order, scans in byte order, and keeps them when reopened', async () => {
    const open = opener();
    let store = await open();
    await write(store, [put('b', '1'), put('é', '2'), put('a', '3'), put('Z', ''), put('b', null), put('a', '4')]);
    await store.close();
    store = await open();
    expect([store.get(Buffer.from('a')), store.get(Buffer.from('b'))]).toEqual([Buffer.from('4'), undefined]);
    expect(await entriesOf(store)).toEqual(['Z=', 'a=4', 'é=2']);
    expect(await entriesOf(store, 'a', 'é')).toEqual(['a=4']);
    await store.wipe();
    expect(await entriesOf(store)).toEqual([]);
    await store.close();
  });

  test('takes a batch of many megabytes in order, and opens whole after it', async () => {
    const open = opener();
    let store = await open();
    await write(
      store,
      [...'abcab'].map((key, index) => put(key, Buffer.alloc(1_500_000, index))),
    );
    await store.close();
    store = await open();
    expect([...'abc'].map((key) => store.get(Buffer.from(key))[0])).toEqual([3, 4, 2]);
    await store.close();
  });

  test('scans what was there when the scan began', async () => {
    const store = await opener()();
    await write(store, [put('a', '1'), put('c', '1')]);
    const keys = [];
    for await (const [key] of store.scan(Buffer.from('a'), Buffer.from('z'))) {
      keys.push(String(key));
      await write(store, [put('b', '1'), put('c', null)]);
    }
    expect(keys).toEqual(['a', 'c']);
    await store.close();
  });
});

describe('a LevelDB store', () => {
  /** Leaves one sorted table and a write-ahead log of many blocks. */
  async function fill() {
    for (const round of [0, 1]) {
      const store = await LevelStore.open(directory, 0);
      for (let index = 0; index < 1500; index++) {
        await write(store, [put(`${round}:${index}`, createHash('sha512').update(`${index}`).digest())]);
      }
      await store.close();
    }
  }

  async function reopen() {
    const reasons = [];
    const store = await LevelStore.open(directory, 0, (reason) => reasons.push(reason));
    const { length } = await entriesOf(store);
    await store.close();
    return { entries: length, reasons: reasons.length };
  }

  test('that is sound opens whole', async () => {
    await fill();
    expect(await reopen()).toEqual({ entries: 3000, reasons: 0 });
    expect(await storedPartitions(directory)).toEqual([0]);
  });

  test('has its tables checked once by each run of a worker', async () => {
    const folder = join(directory, 'partition-0');
    const isDiscardedBy = async (runId) => {
      const onDamage = jest.fn();
      await (await LevelStore.open(directory, 0, onDamage, runId)).close();
      return onDamage.mock.calls.length > 0;
    };
    await fill();
    expect(await isDiscardedBy('first')).toBe(false);
    const table = join(folder, readdirSync(folder).filter((name) => name.endsWith('.ldb'))[0]);
    writeFileSync(table, readFileSync(table).fill(0, 100, 120));
    expect([await isDiscardedBy('first'), await isDiscardedBy('second')]).toEqual([false, true]);
  });

  test('whose manifest has lost its last table opens empty, though later writes survive', async () => {
    const folder = join(directory, 'partition-0');
    const find = (pattern) => readdirSync(folder).filter((name) => pattern.test(name));
    await fill();
    const store = await LevelStore.open(directory, 0);
    const manifest = join(folder, find(/^MANIFEST/)[0]);
    const [older, [fullLog]] = [readFileSync(manifest), find(/\.log$/)];
    await write(store, [put('large', Buffer.alloc(9 << 20))]);
    await write(store, [put('later', '1')]);
    while (find(/\.log$/).includes(fullLog)) await setTimeout(10);
    await store.close();
    writeFileSync(manifest, older);
    expect(await reopen()).toEqual({ entries: 0, reasons: 1 });
  });

  test.each([/\.ldb$/, /\.log$/, /^MANIFEST/, /^CURRENT/])('with one wrong bit in %s opens empty', async (name) => {
    await fill();
    const folder = join(directory, 'partition-0');
    const file = join(
      folder,
      readdirSync(folder).find((it) => name.test(it)),
    );
    const bytes = readFileSync(file);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(file, bytes);
    expect(await reopen()).toEqual({ entries: 0, reasons: 1 });
  });
});

test('workers that share a state directory get a folder each, and keep it from being removed', async () => {
  const [first, second] = [await claimStateDirectory(directory, 'shop'), await claimStateDirectory(directory, 'shop')];
  expect([first.path, second.path]).toEqual(['worker-0', 'worker-1'].map((name) => join(directory, 'shop', name)));
  await first.release();
  await expect(removeStateDirectory(directory, 'shop')).rejects.toThrow(/A worker is using/);
  await second.release();
  await removeStateDirectory(directory, 'shop');
  expect(readdirSync(directory)).toEqual([]);
});
