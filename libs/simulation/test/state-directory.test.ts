import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PipelineDriver } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { LevelStore, StoreCorruptError } from '@windrow/state';
import { SHOP, visitors } from './scene';

const DAY_MS = 86_400_000;
const plan = compilePipeline({ ...SHOP, partitions: 1 });

let root, driver, store;
const folder = (name = 'live') => join(root, name, 'partition-0');

function open(name) {
  const openStore = async (partition) => (store = await LevelStore.open(join(root, name), partition));
  return PipelineDriver.open(plan, { nowMs: Date.UTC(2026, 0, 5, 12), openStore });
}

async function count(events, on = driver) {
  await on.send(events);
  await on.drain();
}

function replaceWith(name) {
  rmSync(folder(), { recursive: true });
  cpSync(folder(name), folder(), { recursive: true });
}

const rewrite = (pattern, change) => () => {
  const names = readdirSync(folder()).filter((name) => pattern.test(name));
  expect(names).not.toEqual([]);
  for (const name of names) {
    const bytes = change(readFileSync(join(folder(), name)));
    if (bytes) writeFileSync(join(folder(), name), bytes);
    else rmSync(join(folder(), name));
  }
};
const flipBit = (bytes) => bytes.map((byte, index) => (index === bytes.length >> 1 ? byte ^ 1 : byte));
const firstHalf = (bytes) => bytes.subarray(0, bytes.length >> 1);

async function expectStoreToEqualChangelog() {
  const expected = new Map();
  for (const { key, value } of driver.cluster.records({ topic: 'shop-changelog', partition: 0 })) {
    if (value === null) expected.delete(key.toString('hex'));
    else expected.set(key.toString('hex'), value.toString('hex'));
  }
  const found = [];
  for await (const entry of store.scan(Buffer.of(1), Buffer.of(255))) found.push(entry.map((it) => it.toString('hex')));
  expect(found.sort()).toEqual([...expected].sort());
}

beforeEach(async () => {
  root = mkdtempSync(join(tmpdir(), 'windrow-state-'));
  driver = await open('live');
  await count(visitors(300));
  await driver.restart(); // LevelDB now has a sorted table, and the next commit goes to its write-ahead log.
  await count(visitors(300));
  await driver.close();
});

afterEach(async () => {
  await driver.close();
  rmSync(root, { recursive: true });
});

test.each([
  ['is lost', () => rmSync(folder(), { recursive: true })],
  ['has a wrong bit in a table', rewrite(/\.ldb$/, flipBit)],
  ['has a table cut short', rewrite(/\.ldb$/, firstHalf)],
  ['has an empty table', rewrite(/\.ldb$/, () => Buffer.alloc(0))],
  ['has a table of zeros', rewrite(/\.ldb$/, (bytes) => bytes.fill(0))],
  ['lacks a table', rewrite(/\.ldb$/, () => undefined)],
  ['has a wrong bit in its write-ahead log', rewrite(/\.log$/, flipBit)],
  ['has its write-ahead log cut short', rewrite(/\.log$/, firstHalf)],
  ['lacks its write-ahead log', rewrite(/\.log$/, () => undefined)],
  ['has its manifest cut short', rewrite(/^MANIFEST/, firstHalf)],
  ['has the end of its manifest cut off', rewrite(/^MANIFEST/, (bytes) => bytes.subarray(0, -1))],
  ['lacks the name of its manifest', rewrite(/^CURRENT/, () => undefined)],
  [
    'is from another instance',
    async () => {
      const other = await open('other');
      await count(visitors(5, { url: '/other' }), other);
      await other.close();
      replaceWith('other');
    },
  ],
])('a store that %s is rebuilt from the changelog', async (_, damage) => {
  await damage();
  // Damage that shows only on a read fails the task, which a worker then opens again.
  const reopen = () => driver.restart().then(expectStoreToEqualChangelog);
  await reopen().catch((error) => (error instanceof StoreCorruptError ? reopen() : Promise.reject(error)));
  await count(visitors(300));
  expect(driver.rows('pages')).toMatchObject([{ events: 900, visitors: 300 }]);
  expect(driver.rows('moments').map((row) => row.events)).toEqual(Array(300).fill(3));
});

test("a store older than the changelog's tombstones is rebuilt, so that deleted windows stay deleted", async () => {
  cpSync(folder(), folder('old'), { recursive: true });
  await driver.restart();
  await driver.advance(60_000);
  await count(visitors(1));
  await driver.close();
  driver.clock.moveTo(driver.clock.nowMs() + DAY_MS);
  driver.cluster.compact('shop-changelog', { dropTombstones: true });
  replaceWith('old');
  await driver.restart();
  await expectStoreToEqualChangelog();
});
