import { freePort } from '@windrow/infra';
import { browserTest, pages } from './browser';
import { eventually, sites } from './site';

const newSite = sites();
const newPage = pages();
const window = { tumbling: '1h' };
const columns = { n: { count: 'events' } };
const SKIPPED = 'sources has skipped every event, because it groups by source, which is always null.';
const DEFINITION = {
  flushEvery: '200ms',
  fields: { source: { type: 'text', from: 'query.utm_source' } },
  tables: { totals: { groupBy: [], window, columns }, sources: { groupBy: ['source'], window, columns } },
};
const EVENT = { uuid: 'ann', url: '/?utm_source=LinkedIn', timestamp: '2026-01-05 20:00:00' };

browserTest('every place that shows a pipeline says why a table is empty', async () => {
  const site = newSite(DEFINITION);
  expect((await site.start('check').ended).stderr).toContain('query: { type: map, derive: query }');
  await site.send([EVENT]);
  expect((await site.start('preview', ['events.ndjson']).ended).stderr).toContain(SKIPPED);

  const [metricsPort, port] = [await freePort(), await freePort()];
  site.start('run', ['--port', `${metricsPort}`]);
  await eventually(async () => expect(await site.windrow('status')).toContain(SKIPPED));
  await eventually(async () => {
    const metrics = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    expect(metrics).toMatch(/^windrow_empty_table\{table="sources".*\} 1$/m);
    expect(metrics).toMatch(/^windrow_empty_table\{table="totals".*\} 0$/m);
    expect(metrics).toMatch(/^windrow_empty_field\{field="source".*\} 1$/m);
  });

  site.start('serve', ['--port', `${port}`]);
  const page = await newPage();
  await eventually(() => page.goto(`http://127.0.0.1:${port}/`));
  await page.getByText(SKIPPED).waitFor();
});

test('--time-zone places the local times of JSON, in preview and through Kafka', async () => {
  const site = newSite(DEFINITION);
  const zone = ['--time-zone', 'Asia/Shanghai'];
  await site.send([EVENT], ...zone);
  await site.windrow('run', '--drain');
  expect(await site.sql('select window_start from $schema.totals')).toEqual([
    { window_start: new Date('2026-01-05T12:00Z') },
  ]);
  expect(await site.windrow('preview', 'events.ndjson', '--table', 'totals', ...zone)).toMatch(/^2026-01-05T12:00/m);
});
