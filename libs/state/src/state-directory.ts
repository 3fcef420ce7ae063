import type { Stats } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { Level } from 'level';
import { removeStore, storedPartitions, storePath } from './level-store';

const MAX_WORKERS_PER_DIRECTORY = 256;
/** By then a store has missed tombstones, and would be wiped if it were opened. */
const ABANDONED_AFTER_MS = 86_400_000;

/** The folder that one worker keeps its stores in. */
export interface StateDirectory {
  readonly path: string;
  release(): Promise<void>;
}

/** A second attempt on a lock that this process holds would fail, and would also unlock it. */
const claimedHere = new Set<string>();

/**
 * Takes the first folder `<root>/<pipeline>/worker-N` that no running worker holds. So workers can share a root, a
 * restarted one finds its stores again, and a frozen one keeps nobody from taking over its tasks.
 */
export async function claimStateDirectory(root: string, pipeline: string): Promise<StateDirectory> {
  for (let index = 0; index < MAX_WORKERS_PER_DIRECTORY; index++) {
    const claimed = await tryClaim(resolve(root, pipeline, `worker-${index}`));
    if (claimed === undefined) continue;
    await removeDiscarded(claimed.path);
    return claimed;
  }
  throw new OperatorError(`${MAX_WORKERS_PER_DIRECTORY} workers use ${root} already. Set WINDROW_STATE_DIR.`);
}

/** Removes a pipeline's stores, and refuses if a worker is using them. */
export async function removeStateDirectory(root: string, pipeline: string): Promise<void> {
  const path = resolve(root, pipeline);
  const folders = await workerFolders(path);
  for (const folder of folders) {
    const claimed = await tryClaim(join(path, folder));
    if (claimed === undefined) throw new OperatorError(`A worker is using ${join(path, folder)}. Stop it first.`);
    await claimed.release();
  }
  for (const folder of folders) await rm(join(path, folder), { recursive: true, force: true });
  if ((await readdir(path).catch(() => [])).length === 0) await rm(path, { recursive: true, force: true });
}

/**
 * Removes the stores that nothing has written to for a day, from folders that no worker holds. Those of a worker that
 * never comes back would otherwise keep a forgotten visitor for ever.
 */
export async function removeAbandonedStores(root: string, pipeline: string, nowMs: number): Promise<void> {
  for (const folder of await workerFolders(resolve(root, pipeline))) {
    const path = resolve(root, pipeline, folder);
    // Look before locking: a worker that starts meanwhile would pass over its own folder.
    if ((await abandonedIn(path, nowMs)).length === 0) continue;
    const claimed = await tryClaim(path);
    if (claimed === undefined) continue;
    try {
      for (const partition of await abandonedIn(path, nowMs)) await removeStore(path, partition);
      await removeDiscarded(path);
    } finally {
      await claimed.release();
    }
  }
}

/** What the stores in one worker's folder take. */
export async function storedBytes(directory: string): Promise<number> {
  let bytes = 0;
  for (const partition of await storedPartitions(directory)) {
    for (const { size } of await filesIn(storePath(directory, partition))) bytes += size;
  }
  return bytes;
}

async function abandonedIn(directory: string, nowMs: number): Promise<number[]> {
  const abandoned = [];
  for (const partition of await storedPartitions(directory)) {
    const files = await filesIn(storePath(directory, partition));
    // A folder with no files has no age to go by, and keeps nobody's data.
    if (files.length > 0 && files.every(({ mtimeMs }) => nowMs - mtimeMs > ABANDONED_AFTER_MS))
      abandoned.push(partition);
  }
  return abandoned;
}

/** A running store's files come and go, so those that have vanished are left out. */
async function filesIn(path: string): Promise<Stats[]> {
  const names = await readdir(path).catch(() => []);
  const files = await Promise.all(names.map((name) => stat(join(path, name)).catch(() => undefined)));
  return files.filter((file) => file !== undefined);
}

/** These are left by a crash in the middle of removing a store. One that cannot go now is tried at the next start. */
async function removeDiscarded(directory: string): Promise<void> {
  const names = (await readdir(directory)).filter((name) => /^partition-\d+\.discarded$/.test(name));
  await Promise.allSettled(names.map((name) => rm(join(directory, name), { recursive: true })));
}

async function workerFolders(path: string): Promise<string[]> {
  return (await readdir(path).catch(() => [])).filter((name) => /^worker-\d+$/.test(name));
}

/** An empty LevelDB serves as the lock: the system frees it when its process dies, which a pid file cannot promise. */
async function tryClaim(path: string, isRetry = false): Promise<StateDirectory | undefined> {
  if (claimedHere.has(path)) return undefined;
  claimedHere.add(path);
  const lock = new Level(join(path, 'lock'));
  try {
    await lock.open();
  } catch (error) {
    claimedHere.delete(path);
    const cause = (error as Error).cause as Error & { code?: string };
    if (cause.code === 'LEVEL_LOCKED') return undefined;
    if (isRetry) {
      throw new OperatorError(`Cannot use ${path} (${cause.message}). Set WINDROW_STATE_DIR to a writable folder.`);
    }
    // The lock holds no data, so a damaged one is simply made again.
    await rm(join(path, 'lock'), { recursive: true, force: true }).catch(() => undefined);
    return tryClaim(path, true);
  }
  return { path, release: () => lock.close().finally(() => claimedHere.delete(path)) };
}
