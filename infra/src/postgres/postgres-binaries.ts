import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import { OperatorError } from '@windrow/runtime';
import { packagedBinDir } from './packaged-postgres';
import { serverUser } from './server-user';

const OLDEST_MAJOR = 14;
/** Debian and Ubuntu keep the server's programs off the PATH, in a folder for each major version. */
const DEBIAN_DIR = '/usr/lib/postgresql';

/**
 * A folder with `initdb` and `postgres`: the machine's own if it has one that will do, or else the copy from npm.
 * Only the major version that wrote a cluster can open it, so `dataMajor` narrows the choice.
 */
export async function postgresBinDir(dataMajor?: number, candidates?: readonly string[]): Promise<string> {
  const fits = (major: number): boolean => major >= OLDEST_MAJOR && major === (dataMajor ?? major);
  for (const binDir of candidates ?? (await usualBinDirs())) if (fits(await majorOf(binDir))) return binDir;

  const packaged = await packagedBinDir();
  if (dataMajor === undefined || fits(await majorOf(packaged))) return packaged;
  throw new OperatorError(
    `The local database was made by Postgres ${dataMajor}, which is not installed. ` +
      'Put that version on the PATH, or start afresh in another data directory.',
  );
}

async function usualBinDirs(): Promise<string[]> {
  const onPath = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  const newestFirst = (await readdir(DEBIAN_DIR).catch(() => [])).sort((a, b) => Number(b) - Number(a));
  return [...onPath, ...newestFirst.map((major) => join(DEBIAN_DIR, major, 'bin'))];
}

/** 0 if the folder holds no Postgres that the server's user can run. */
async function majorOf(binDir: string): Promise<number> {
  if (!existsSync(join(binDir, 'initdb'))) return 0;
  try {
    const options = { ...serverUser(), cwd: binDir, env: { LC_ALL: 'C' } };
    const { stdout } = await promisify(execFile)(join(binDir, 'postgres'), ['--version'], options);
    return Number(/\(PostgreSQL\) (\d+)/.exec(stdout)?.[1] ?? 0);
  } catch {
    return 0;
  }
}
