// Records a release's fixture with that release's own code: node scripts/upgrade/record.mjs COMMIT
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { BUNDLE_OPTIONS, importTypeScript, ROOT_DIR } from '../bundling.mjs';

function refuse(message) {
  console.error(message);
  process.exit(1);
}

if (process.argv.length !== 3) refuse('Name the release: node scripts/upgrade/record.mjs COMMIT');
let commit;
try {
  const args = ['rev-parse', '--verify', '--quiet', `${process.argv[2]}^{commit}`];
  commit = execFileSync('git', args, { cwd: ROOT_DIR, encoding: 'utf8' }).trim();
} catch {
  refuse(`There is no commit ${process.argv[2]}. In a shallow clone, run \`git fetch --unshallow\`.`);
}
const { builtCheckout } = await importTypeScript('scripts/upgrade/checkout.ts');
const releaseDir = await builtCheckout(ROOT_DIR, commit);
const { version } = JSON.parse(readFileSync(join(releaseDir, 'package.json'), 'utf8'));
const fixtureDir = join(ROOT_DIR, 'scripts/upgrade/fixtures', version);
if (existsSync(fixtureDir)) refuse(`${version} has a fixture already. A new release needs a new version.`);

// The release's tsconfig points every @windrow import at the release's source.
const outfile = join(releaseDir, 'recorder.cjs');
const tsconfig = join(releaseDir, 'tsconfig.base.json');
await build({ ...BUNDLE_OPTIONS, entryPoints: ['scripts/upgrade/recorder.ts'], tsconfig, outfile });
await createRequire(import.meta.url)(outfile).record(commit, fixtureDir);
console.log(`Recorded ${relative('.', fixtureDir)}`);
