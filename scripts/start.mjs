// Runs the demo, and passes each request to stop on to it exactly once.
import { once } from 'node:events';
import { constants } from 'node:os';
import { importTypeScript } from './bundling.mjs';

/** One Ctrl-C arrives twice, from the terminal and from npm. The demo would take the second as an order to hurry. */
const ECHO_MS = 500;

const { spawnTethered } = await importTypeScript('infra/src/host/tether.ts');
const demo = spawnTethered([process.execPath, 'dist/windrow.js', 'dev', '--demo', ...process.argv.slice(2)], {
  orphanSignal: 'TERM',
  descriptors: [1, 2],
});

let lastSignalMs = -Infinity;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    if (Date.now() - lastSignalMs < ECHO_MS) return;
    lastSignalMs = Date.now();
    demo.kill(signal);
  });
}

const [code, signal] = await once(demo, 'exit');
process.exitCode = code ?? 128 + constants.signals[signal];
