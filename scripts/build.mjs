import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { build as buildPages } from 'vite';
import { BUNDLE_OPTIONS, importTypeScript, ROOT_DIR } from './bundling.mjs';
import { bundleDeclarations } from './declarations.mjs';

const outdir = join(ROOT_DIR, 'dist');
const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(ROOT_DIR, 'package.json'), 'utf8'));
/** Every thread loads these, and each is a hundred or more small files. They have no dependencies of their own. */
const BUNDLED = ['kafkajs', 'zod'];

rmSync(outdir, { recursive: true, force: true });
await Promise.all([
  build({
    ...BUNDLE_OPTIONS,
    entryPoints: {
      windrow: 'services/cli/src/main.ts',
      index: 'services/api/src/index.ts',
      'reader-thread': 'libs/files/src/reader-thread.ts',
      'task-thread': 'services/processor/src/task-thread.ts',
    },
    packages: 'bundle',
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !BUNDLED.includes(name)),
    outdir,
    sourcemap: 'linked',
  }),
  build({
    ...BUNDLE_OPTIONS,
    entryPoints: { tracker: 'services/tracker/src/tracker.ts' },
    outdir,
    platform: 'browser',
    target: 'es2020',
    minify: true,
  }),
  buildPages({
    configFile: false,
    root: join(ROOT_DIR, 'services/dashboard'),
    // Relative addresses, so that a proxy may serve it under any path.
    base: './',
    logLevel: 'warn',
    resolve: { alias: { '@windrow/windows': join(ROOT_DIR, 'libs/windows/src/index.ts') } },
    build: {
      outDir: join(outdir, 'dashboard'),
      emptyOutDir: false,
      // The content security policy allows no data: address.
      assetsInlineLimit: 0,
      modulePreload: false,
      reportCompressedSize: false,
      license: { fileName: 'licences.md' },
    },
  }),
]).catch((error) => {
  if (!error.errors) throw error;
  process.exit(1); // esbuild has printed them.
});
chmodSync(join(outdir, 'windrow.js'), 0o755);
const licenceOf = (name) => `## ${name}\n\n${readFileSync(join(ROOT_DIR, 'node_modules', name, 'LICENSE'), 'utf8')}`;
writeFileSync(join(outdir, 'licences.md'), ['# Bundled packages\n', ...BUNDLED.map(licenceOf)].join('\n'));

const { pipelineJsonSchema } = await importTypeScript('libs/pipeline/src/json-schema.ts');
writeFileSync(join(outdir, 'pipeline.schema.json'), JSON.stringify(pipelineJsonSchema(), null, 2));
writeFileSync(join(outdir, 'index.d.ts'), bundleDeclarations(pipelineJsonSchema()));
