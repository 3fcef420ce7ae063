// Bundles the workspace's own code into dist/. Dependencies stay in node_modules.
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: {
    windrow: 'services/cli/src/main.ts',
    'task-thread': 'services/processor/src/task-thread.ts',
  },
  outdir: 'dist',
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20',
  sourcemap: 'linked',
  loader: { '.sql': 'text', '.xml': 'text' },
  logLevel: 'warning',
});
