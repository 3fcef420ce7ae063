import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '@windrow/runtime';
import type { Jiti } from 'jiti';
import { describeThrown } from './code-fault';
import { FAST_SPREAD } from './fast-spread';
import { siteIn } from './sites';

const RELATIVE_IMPORT = /(?:from|import|require)\s*\(?\s*(['"])(\.\.?\/.*?)\1/g;
const MAX_LOCAL_FILES = 1000;

export function isModulePath(path: string): boolean {
  return /\.[cm]?[jt]s$/i.test(path);
}

/** A module's default export. TypeScript is compiled line for line, so stack traces need no source map. */
export async function loadModule(path: string): Promise<unknown> {
  const filename = resolve(path);
  const source = await readFile(filename, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
    throw new UsageError(`Cannot read ${path}: ${code === 'ENOENT' ? 'there is no such file' : code}.`);
  });
  try {
    const loader = await loaderFor(filename);
    const exports = (await loader.evalModule(source, { filename, async: true, forceTranspile: true })) as {
      default?: unknown;
    };
    return exports.default ?? exports;
  } catch (thrown) {
    throw explain(thrown, path);
  }
}

/** The module, and the files that it imports by relative paths, directly or not. */
export async function localFilesOf(path: string): Promise<string[]> {
  const files = new Set([resolve(path)]);
  for (const file of files) {
    const [source, loader] = await Promise.all([readFile(file, 'utf8').catch(() => ''), loaderFor(file)]);
    for (const [, , specifier] of source.matchAll(RELATIVE_IMPORT)) {
      const url = loader.esmResolve(specifier, { try: true });
      if (url !== undefined && files.size < MAX_LOCAL_FILES) files.add(fileURLToPath(url));
    }
  }
  return [...files];
}

async function loaderFor(filename: string): Promise<Jiti> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- A pipeline file never needs it, on any of its threads.
  const { createJiti } = require('jiti') as { createJiti: (id: string, options: object) => Jiti };
  // The package that is running stands for `windrow`, so that a module needs no project around it.
  const windrow = join(__dirname, 'index.js');
  return createJiti(filename, {
    alias: { windrow },
    // An `import` would first scan the whole bundle for the names of its exports, on every thread.
    virtualModules: {
      get windrow(): unknown {
        return createRequire(windrow)(windrow);
      },
    },
    tsconfigPaths: true,
    moduleCache: false,
    transformOptions: { babel: { plugins: [FAST_SPREAD] } },
  });
}

function explain(thrown: unknown, path: string): UsageError {
  const { message = '', stack } = (thrown ?? {}) as Partial<Error>;
  const [, reason, place] = /^ParseError: (.*?)\s*\n\s*(.*:\d+:\d+)/s.exec(message) ?? [];
  if (place !== undefined) return new UsageError(`${place}: ${reason}`);
  const [first] = describeThrown(thrown).split('\nRequire stack:');
  return new UsageError(`${siteIn(stack)?.long ?? path}: ${first.replace(/ \([^()]*:\d+\)$/, '')}`);
}
