import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';

const CHILD = `
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => { console.log(signal); process.exit(); });
  console.log(process.pid);
  setTimeout(() => {}, 60_000);`;

const PARENT = `
  import { spawnTethered } from './tether';
  spawnTethered([process.execPath, '-e', ${JSON.stringify(CHILD)}], { orphanSignal: 'TERM', descriptors: [1] });`;

async function startFamily() {
  const { outputFiles } = buildSync({
    stdin: { contents: PARENT, resolveDir: __dirname },
    bundle: true,
    platform: 'node',
    write: false,
  });
  const parent = spawn(process.execPath, ['-e', outputFiles[0].text], { detached: true });
  const lines = createInterface(parent.stdout);
  const [childPid] = await once(lines, 'line');
  return { parent, childPid: Number(childPid), nextLine: once(lines, 'line').then(([line]) => line) };
}

test('a Ctrl-C ends the parent without reaching the child', async () => {
  const { parent, nextLine } = await startFamily();
  process.kill(-parent.pid, 'SIGINT');
  expect(await nextLine).toBe('SIGTERM');
});

test('even a frozen child is told when its parent is killed', async () => {
  const { parent, childPid, nextLine } = await startFamily();
  process.kill(childPid, 'SIGSTOP');
  parent.kill('SIGKILL');
  expect(await nextLine).toBe('SIGTERM');
});
