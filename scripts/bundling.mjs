// How TypeScript becomes something Node runs. The workspace's own code is bundled; most dependencies stay in node_modules.
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const ROOT_DIR = fileURLToPath(new URL('..', import.meta.url));

/** @type {import('esbuild').BuildOptions} */
export const BUNDLE_OPTIONS = {
  absWorkingDir: ROOT_DIR,
  tsconfig: 'tsconfig.base.json',
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20',
  loader: { '.sql': 'text', '.xml': 'text' },
  logLevel: 'warning',
};

/** Loads a TypeScript module of the workspace, for scripts that are no part of the build. */
export async function importTypeScript(entryPoint, plugins = []) {
  // Within node_modules, so that the bundle finds the dependencies.
  const outfile = join(ROOT_DIR, 'node_modules/.cache/windrow', `${randomUUID()}.cjs`);
  await build({ ...BUNDLE_OPTIONS, entryPoints: [entryPoint], outfile, plugins, sourcemap: 'inline' });
  try {
    return createRequire(import.meta.url)(outfile);
  } finally {
    rmSync(outfile);
  }
}
