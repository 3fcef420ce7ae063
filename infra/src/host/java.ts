import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createOnce, userCacheDir } from './cache';
import { ServerProcess } from './server-process';

const OLDEST_JAVA = 17;

/** A set of jars, given as the dependencies of a Maven project. */
export interface Jars {
  readonly name: string;
  readonly pom: string;
}

/** Why these jars cannot be run here, as the end of a sentence that starts with who needs them. */
export function missingJava(jars: Jars): string | undefined {
  const { stderr } = spawnSync('java', ['-version'], { encoding: 'utf8' });
  const version = /version "(?:1\.)?(\d+)/.exec(stderr ?? '')?.[1];
  if (version === undefined) return `needs Java ${OLDEST_JAVA} or later, and there is no working java on the PATH.`;
  if (Number(version) < OLDEST_JAVA) return `needs Java ${OLDEST_JAVA} or later, and the PATH has Java ${version}.`;
  if (!existsSync(cacheDirOf(jars)) && spawnSync('mvn', ['--version']).status !== 0) {
    return 'needs Maven to download its jars once, and there is no working mvn on the PATH.';
  }
  return undefined;
}

/** The class path of the jars. Only Maven downloads them, so that a user's mirrors and proxies apply. */
export async function cachedJars(jars: Jars, onProgress?: (message: string) => void): Promise<string> {
  const cacheDir = cacheDirOf(jars);
  await createOnce(cacheDir, async (partialDir) => {
    onProgress?.(`Downloading ${jars.name} with Maven (first time only)`);
    await writeFile(join(partialDir, 'pom.xml'), jars.pom);
    await new ServerProcess({
      name: `Maven's download of ${jars.name}`,
      command: ['mvn', '--batch-mode', '--quiet', 'dependency:copy-dependencies', '-DoutputDirectory=jars'],
      cwd: partialDir,
      logFile: join(partialDir, 'maven.log'),
    }).waitForSuccess();
  });
  return join(cacheDir, 'jars', '*');
}

/** Named by the pom's hash, so that a changed version never meets the old jars. */
function cacheDirOf({ name, pom }: Jars): string {
  const hash = createHash('sha256').update(pom).digest('hex').slice(0, 12);
  return join(userCacheDir(), `${name.toLowerCase().replaceAll(' ', '-')}-${hash}`);
}
