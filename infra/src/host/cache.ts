import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

const PARTIAL_PREFIX = '.partial-';
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

export function userCacheDir(): string {
  const platformDefault = join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return join(process.env.XDG_CACHE_HOME || platformDefault, 'windrow');
}

/**
 * Makes `directory` with `fill`, unless it exists. It is filled under another name and then renamed, so an interrupted
 * attempt leaves nothing that looks complete, and of two attempts at once the first to finish wins.
 */
export async function createOnce(directory: string, fill: (partialDir: string) => Promise<void>): Promise<void> {
  if (existsSync(directory)) return;
  const parent = dirname(directory);
  await mkdir(parent, { recursive: true });
  await removeAbandoned(parent);
  const partialDir = await mkdtemp(join(parent, PARTIAL_PREFIX));
  try {
    await fill(partialDir);
    await rename(partialDir, directory);
  } catch (error) {
    await rm(partialDir, { recursive: true, force: true });
    if (!existsSync(directory)) throw error;
  }
}

async function removeAbandoned(parent: string): Promise<void> {
  for (const name of await readdir(parent)) {
    if (!name.startsWith(PARTIAL_PREFIX)) continue;
    const path = join(parent, name);
    const stats = await stat(path).catch(() => undefined); // Its owner may have just renamed it.
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
