import { readdir, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { Level } from 'level';

const MAX_WORKERS_PER_DIRECTORY = 256;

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
    if (claimed !== undefined) return claimed;
  }
  throw new OperatorError(`${MAX_WORKERS_PER_DIRECTORY} workers use ${root} already. Set WINDROW_STATE_DIR.`);
}

/** Removes a pipeline's stores, and refuses if a worker is using them. */
export async function removeStateDirectory(root: string, pipeline: string): Promise<void> {
  const path = resolve(root, pipeline);
  const folders = (await readdir(path).catch(() => [])).filter((name) => /^worker-\d+$/.test(name));
  for (const folder of folders) {
    const claimed = await tryClaim(join(path, folder));
    if (claimed === undefined) throw new OperatorError(`A worker is using ${join(path, folder)}. Stop it first.`);
    await claimed.release();
  }
  for (const folder of folders) await rm(join(path, folder), { recursive: true, force: true });
  if ((await readdir(path).catch(() => [])).length === 0) await rm(path, { recursive: true, force: true });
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
