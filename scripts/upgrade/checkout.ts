import { execFile } from 'node:child_process';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual, promisify } from 'node:util';
import { createOnce } from '@windrow/infra';

const run = promisify(execFile);
const MAX_OUTPUT_BYTES = 64 << 20;

/** The folder of a commit of the repository at `rootDir`, installed and built. It is kept in `.windrow/releases`. */
export async function builtCheckout(rootDir: string, commit: string): Promise<string> {
  const git = async (...args: string[]): Promise<string> =>
    (await run('git', args, { cwd: rootDir, maxBuffer: MAX_OUTPUT_BYTES })).stdout;
  const lockfile = await git('show', `${commit}:package-lock.json`).catch((cause: unknown) => {
    throw new Error(
      `The history of ${rootDir} does not have the commit ${commit}. ` +
        'This needs git and a full clone. In a shallow one, run `git fetch --unshallow`.',
      { cause },
    );
  });
  const sharesPackages = isDeepStrictEqual(
    packagesOf(lockfile),
    packagesOf(await readFile(join(rootDir, 'package-lock.json'), 'utf8')),
  );

  const directory = join(rootDir, '.windrow/releases', sharesPackages ? commit : `${commit}-installed`);
  await createOnce(directory, async (cwd) => {
    const archive = join(cwd, 'source.tar');
    await git('archive', '--output', archive, commit);
    await run('tar', ['-xf', archive], { cwd });
    await rm(archive);
    // Without packages of its own it finds today's, since Node looks in every folder above.
    if (!sharesPackages) await run('npm', ['ci', '--include=dev', '--include=optional', '--no-audit'], { cwd });
    await run(process.execPath, ['scripts/build.mjs'], { cwd });
  });
  return directory;
}

/** The entry without a name is the project's own, and changes with its version. */
function packagesOf(lockfile: string): unknown {
  return { ...(JSON.parse(lockfile) as { packages: object }).packages, '': undefined };
}
