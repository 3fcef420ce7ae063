// Needs no server.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

const BUGS = [
  'commit-order',
  'changelog-barrier',
  'position-barrier',
  'abort-filter',
  'compare-and-set',
  'last-changes',
];

test.each(BUGS)('the simulation fails with a broken %s', (what) => {
  const args = [join(__dirname, 'run.mjs'), '--seeds', '1-200', '--break', what];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(stdout).toMatch(/Seed \d+ failed/);
  expect(status).toBe(1);
});
