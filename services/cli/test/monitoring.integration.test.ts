import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '@windrow/infra';
import { eventually, ROOT, sites } from './site';

const newSite = sites();
const read = (file) => readFileSync(join(ROOT, file), 'utf8');

test('the alerts, the Grafana dashboard and the manual name only metrics that are served; status can be watched', async () => {
  const site = newSite({
    flushEvery: '200ms',
    tables: { all: { groupBy: [], window: { tumbling: '1m' }, columns: { events: { count: 'events' } } } },
  });
  await site.send([{ uuid: 'a' }, { uuid: 'a' }, { uuid: 'a' }]);
  const ports = [await freePort(), await freePort()];
  site.start('run', ['--threads', '1', '--port', `${ports[0]}`]);
  site.start('serve', ['--port', `${ports[1]}`]);
  ports.push(new URL((await site.collector()).url).port);
  const scrape = async (port) => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();

  const files = ['infra/monitoring/alerts.yaml', 'infra/monitoring/grafana-dashboard.json', 'docs/operations.md'];
  const named = new Set(files.flatMap((file) => read(file).match(/\b(windrow|process)_\w+/g)));
  await eventually(async () => {
    const served = (await Promise.all(ports.map(scrape))).join('');
    expect([...named].filter((name) => !served.match(new RegExp(`\\b${name}\\b`)))).toEqual([]);
    expect(served).toContain(`windrow_events_total{outcome="accepted",pipeline="${site.name}"} 3`);
    expect(served).toContain(`windrow_row_writes_total{pipeline="${site.name}"} 1`);
  });

  const watching = site.start('status', ['--watch']);
  await eventually(() => expect(watching.stdout).toMatch(/caught up, 1 worker, 0 events a second/));
  expect(watching.stdout).toContain('1 made, 2 saved (66.6%)');
  await eventually(() =>
    expect(watching.stdout).toMatch(/Storage +Postgres \d+ kB, Kafka [\d.]+ kB, LevelDB [\d.]+ k?B, /),
  );
  expect(watching.stdout).toContain('aggregate 0 1 2 3; sink 0 1 2 3');
  expect((await watching.stop('SIGINT')).code).toBe(0);
});

test('the manual says what to do for each alert', () => {
  const alerts = read('infra/monitoring/alerts.yaml').match(/(?<=alert: )\w+/g);
  expect(alerts.filter((alert) => !read('docs/operations.md').includes(`\`${alert}\``))).toEqual([]);
});
