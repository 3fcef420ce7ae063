// Runs the demo on data of its own, and saves the README's picture of the dashboard.
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { importTypeScript, ROOT_DIR } from './bundling.mjs';

const PICTURE = join(ROOT_DIR, 'docs/dashboard.png');
const DEADLINE_MS = 180_000;
const VIEW = '#/tables?table=visits&last=15m';
/** Late in a minute, so that the last point of the chart is not a fraction of the others. */
const SECOND_OF_MINUTE = 50;

const { freePort, spawnTethered } = await importTypeScript('infra/src/index.ts');
const { findChromium } = await importTypeScript('services/cli/test/programs.ts');
const executablePath = findChromium();
if (!executablePath) throw new Error('The picture needs Chromium. Install it, or set WINDROW_TEST_CHROMIUM.');

const scratch = mkdtempSync(join(tmpdir(), 'windrow-screenshot-'));
chmodSync(scratch, 0o755); // Under root, Postgres runs as another user.
const port = String(await freePort());
const flags = ['--port', port, '--collector-port', '0', '--data-dir', scratch, '--state-dir', join(scratch, 'state')];
const demo = spawnTethered([process.execPath, join(ROOT_DIR, 'dist/windrow.js'), 'dev', '--demo', ...flags], {
  orphanSignal: 'TERM',
  descriptors: [1, 2],
});
const ended = once(demo, 'exit');

let browser;
try {
  const url = `http://127.0.0.1:${port}`;
  for (const startedAtMs = Date.now(); !(await isLive(url)); await sleep(1000)) {
    if (demo.exitCode !== null || Date.now() - startedAtMs > DEADLINE_MS) throw new Error('The demo did not catch up.');
  }
  browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({
    viewport: { width: 1200, height: 800 },
    deviceScaleFactor: 1.5,
    timezoneId: 'UTC',
  });
  await sleep(((60 + SECOND_OF_MINUTE - new Date().getSeconds()) % 60) * 1000);
  await page.goto(`${url}/${VIEW}`);
  await page.locator('.chart canvas').waitFor();
  await page.locator('.loading').first().waitFor({ state: 'detached' });
  const { y, height } = await page.getByRole('region', { name: 'Over time' }).boundingBox();
  await page.screenshot({ path: PICTURE, fullPage: true, clip: { x: 0, y: 0, width: 1200, height: y + height + 13 } });
  console.error(`Saved ${PICTURE}`);
} finally {
  await browser?.close();
  demo.kill('SIGTERM');
  await ended;
  rmSync(scratch, { recursive: true, force: true });
}

/** Whether the demo's history is in Postgres. */
async function isLive(url) {
  const status = await globalThis.fetch(`${url}/v1/status`).then(
    (response) => response.json(),
    () => undefined,
  );
  return Date.now() - Date.parse(status?.watermark) < 10_000;
}
