// Builds today's command into a folder, with a stored layout changed in both its writer and its reader. Such a build
// agrees with itself, so only a test that starts from a release's state can catch it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { BUNDLE_OPTIONS } from '../bundling.mjs';

/** The halves of a remembered id's fingerprint change places. */
const FILE = /id-pages\.ts$/;
const PLANTS = [
  [
    'writer.int32(ids.getInt32(at, true)).int32(ids.getInt32(at + 4, true))',
    'writer.int32(ids.getInt32(at + 4, true)).int32(ids.getInt32(at, true))',
  ],
  [
    'reader.bytes.readInt32LE(at), reader.bytes.readInt32LE(at + 4)',
    'reader.bytes.readInt32LE(at + 4), reader.bytes.readInt32LE(at)',
  ],
];

function load({ path }) {
  let contents = readFileSync(path, 'utf8');
  for (const [find, plant] of PLANTS) {
    if (!contents.includes(find)) throw new Error(`${path} no longer has: ${find}`);
    contents = contents.replace(find, plant);
  }
  return { contents, loader: 'ts' };
}

await build({
  ...BUNDLE_OPTIONS,
  entryPoints: { windrow: 'services/cli/src/main.ts', 'task-thread': 'services/processor/src/task-thread.ts' },
  outdir: join(process.argv[2], 'dist'),
  plugins: [{ name: 'plant', setup: (bundling) => bundling.onLoad({ filter: FILE }, load) }],
});
