import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { claimStateDirectory, LevelStore, removeAbandonedStores, storedPartitions } from '@windrow/state';

const HOUR_MS = 3_600_000;

let root;
beforeEach(() => void (root = mkdtempSync(join(tmpdir(), 'windrow-abandoned-'))));
afterEach(() => rmSync(root, { recursive: true }));

test('a store goes after a day in a folder that no worker holds, and never from one that a worker does', async () => {
  const [held, left] = [await claimStateDirectory(root, 'shop'), await claimStateDirectory(root, 'shop')];
  for (const { path } of [held, left]) await (await LevelStore.open(path, 3)).close();
  await left.release();
  const storesAfter = async (hours) => {
    await removeAbandonedStores(root, 'shop', Date.now() + hours * HOUR_MS);
    return [await storedPartitions(held.path), await storedPartitions(left.path)];
  };
  expect(await storesAfter(23)).toEqual([[3], [3]]);
  expect(await storesAfter(25)).toEqual([[3], []]);
  await held.release();
});

test('a store that a crash left half removed goes when its folder is next claimed', async () => {
  mkdirSync(join(root, 'shop/worker-0/partition-1.discarded'), { recursive: true });
  const directory = await claimStateDirectory(root, 'shop');
  expect(readdirSync(directory.path)).toEqual(['lock']);
  await directory.release();
});
