import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createOnce, userCacheDir } from '../host/cache';

const run = promisify(execFile);
const TIMEOUT_MS = 240_000;

/**
 * Has Confluent's serializers for Python register their schemas and write a few events, and resolves with the values by
 * name. `scriptDir` is the folder `serializers` beside this file. Its packages are installed once, in the user's cache.
 */
export async function runSerializers(scriptDir: string, registryUrl: string): Promise<Record<string, Buffer>> {
  const packagesDir = await cachedPackages(join(scriptDir, 'requirements.txt'));
  const { stdout } = await run('python3', [join(scriptDir, 'serialize.py'), registryUrl, 'prefix'], {
    env: { ...process.env, PYTHONPATH: packagesDir },
    timeout: TIMEOUT_MS,
  });
  const records = Object.entries(JSON.parse(stdout) as Record<string, { value: string }>);
  return Object.fromEntries(records.map(([name, { value }]) => [name, Buffer.from(value, 'base64')]));
}

async function cachedPackages(requirementsFile: string): Promise<string> {
  // Compiled modules fit only the version of Python that they were installed for.
  const { stdout: version } = await run('python3', ['--version']);
  const hash = createHash('sha256')
    .update(version)
    .update(await readFile(requirementsFile));
  const directory = join(userCacheDir(), `serializers-${hash.digest('hex').slice(0, 12)}`);
  await createOnce(directory, async (partialDir) => {
    const flags = ['--quiet', '--no-deps', '--no-compile', '--target', partialDir, '--requirement', requirementsFile];
    await run('python3', ['-m', 'pip', 'install', ...flags], { timeout: TIMEOUT_MS });
  });
  return directory;
}
