import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { postgresBinDir } from './postgres-binaries';

const root = mkdtempSync(join(tmpdir(), 'windrow-binaries-'));
chmodSync(root, 0o755);
afterAll(() => rmSync(root, { recursive: true }));

function installation(version, mode = 0o755) {
  const binDir = join(root, version);
  mkdirSync(binDir);
  chmodSync(binDir, 0o755);
  for (const program of ['initdb', 'postgres']) {
    writeFileSync(join(binDir, program), `#!/bin/sh\necho '${program} (PostgreSQL) ${version}'\n`);
    chmodSync(join(binDir, program), mode);
  }
  return binDir;
}

const [tooOld, broken, sixteen, fifteen] = [['13.9'], ['18.1', 0o644], ['16.4'], ['15.2']].map((it) =>
  installation(...it),
);
const candidates = [root, tooOld, broken, sixteen, fifteen];

test('a new cluster gets the first installed Postgres that runs and is recent enough', async () => {
  expect(await postgresBinDir(undefined, candidates)).toBe(sixteen);
});

test('an existing cluster gets the version that made it', async () => {
  expect(await postgresBinDir(15, candidates)).toBe(fifteen);
});

test.each([
  ['nothing is installed', undefined, []],
  ['it made the cluster', 17, candidates],
])('the copy from npm serves when %s', async (_, dataMajor, installed) => {
  const binDir = await postgresBinDir(dataMajor, installed);
  expect(execFileSync(join(binDir, 'postgres'), ['--version'], { encoding: 'utf8' })).toContain('(PostgreSQL) 17.');
});

test('a cluster whose version is gone is refused by name', async () => {
  await expect(postgresBinDir(14, candidates)).rejects.toThrow('made by Postgres 14, which is not installed');
});
