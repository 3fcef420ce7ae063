// Installs the dependencies if node_modules is missing, or differs from the lockfile. It can use only Node's modules.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

function packagesIn(lockfile) {
  return existsSync(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : {};
}

// npm writes this second lockfile last, so an interrupted install does not look complete.
const installed = packagesIn('node_modules/.package-lock.json');
const isCurrent = Object.entries(packagesIn('package-lock.json')).every(
  ([path, { version, optional }]) => path === '' || (installed[path] ? installed[path].version === version : optional),
);

if (!isCurrent) {
  console.error('Installing dependencies');
  const command = existsSync('node_modules') ? ['install', '--no-save'] : ['ci'];
  const flags = ['--include=dev', '--include=optional', '--no-audit', '--no-fund'];
  process.exitCode = spawnSync('npm', [...command, ...flags], { stdio: 'inherit' }).status ?? 1;
}
