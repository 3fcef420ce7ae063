import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '@windrow/infra';
import { eventually, sites } from './site';

const NOON = Date.UTC(2026, 0, 5, 12);
const SHOP = {
  flushEvery: '200ms',
  fields: { url: 'text', revenue: 'decimal' },
  predicates: { home: { url: '/' } },
  tables: {
    pages: {
      groupBy: ['url'],
      window: { tumbling: '1m', grace: '10s' },
      columns: { views: { count: 'events' }, revenue: { sum: 'revenue' } },
    },
  },
};
const view = (second, url = '/', more = {}) => ({ uuid: `v${second}`, url, timestamp: NOON + second * 1000, ...more });
const newSite = sites();

test('a live worker writes rows with no more traffic, serves its health, and stops cleanly', async () => {
  const site = newSite(SHOP);
  const port = await freePort();
  const ask = (path) => fetch(`http://127.0.0.1:${port}${path}`);
  await site.send([view(0)], '--partitions', '3');
  const worker = site.start('run', ['--port', `${port}`]);
  await eventually(async () => expect((await ask('/readyz')).status).toBe(200));
  await site.send([view(1), view(2), view(3)]);
  await eventually(async () => expect(await site.sql('select views from $schema.pages')).toEqual([{ views: '4' }]));
  expect((await ask('/healthz')).status).toBe(200);
  expect(await (await ask('/metrics')).text()).toContain(
    `windrow_tasks{stage="route",state="running",pipeline="${site.name}"} 3`,
  );
  expect(await worker.stop()).toMatchObject({ code: 0, stdout: '' });
});

test('refused events are listed, status adds up, and the query service pages and filters the rows', async () => {
  const site = newSite(SHOP);
  await site.send([
    view(0, '/', { revenue: 0.1 }),
    view(1, '/', { revenue: '0.2' }),
    view(2, "/'--"),
    view(3, '/\0'),
    view(4, null),
    view(300),
    view(5),
  ]);
  await site.windrow('run', '--drain');
  expect(await site.sql('select reason, table_name, source_offset::int from $schema.rejects order by 3')).toEqual([
    { reason: 'invalid', table_name: null, source_offset: 3 },
    { reason: 'late', table_name: 'pages', source_offset: 6 },
  ]);
  const status = {
    lag: 0,
    events: { read: 7, accepted: 6, filtered: 0, invalid: 1, duplicate: 0 },
    tables: { pages: { counted: 4, late: 1, skipped: 1, completeUntil: '2026-01-05T12:04:00.000Z' } },
  };
  expect(await site.status()).toMatchObject(status);
  expect(await site.windrow('status')).toContain('Read 7 events: 6 accepted, 0 filtered, 1 invalid, 0 duplicate.');

  const port = await freePort();
  const server = site.start('serve', ['--port', `${port}`], { KAFKA_BROKERS: undefined });
  const get = async (path, query = {}) =>
    (await fetch(`http://127.0.0.1:${port}${path}?${new URLSearchParams(query)}`)).json();
  await eventually(async () => expect(await get('/readyz')).toEqual({ status: 'ready' }));
  expect(await get('/v1/status')).toMatchObject(status);
  expect((await get('/v1/tables')).tables).toMatchObject([{ name: 'pages', groupBy: ['url'] }]);

  const first = await get('/v1/tables/pages/rows', { limit: 2 });
  const bounds = { window_start: '2026-01-05T12:00:00.000Z', window_end: '2026-01-05T12:01:00.000Z' };
  expect(first.rows).toEqual([
    { ...bounds, url: '/', views: 2, revenue: '0.3' },
    { ...bounds, url: "/'--", views: 1, revenue: '0' },
  ]);
  expect(await get('/v1/tables/pages/rows', { limit: 2, cursor: first.next })).toMatchObject({
    rows: [{ views: 1 }],
    next: null,
  });
  const viewsOf = async (query) => (await get('/v1/tables/pages/rows', query)).rows.map((row) => row.views);
  expect(await viewsOf({ where: '{"is":"home"}', to: '2026-01-05T12:05:00Z' })).toEqual([2]);
  expect(await viewsOf({ where: '{"views":{"lt":2}}', from: '2026-01-05T12:05:00Z' })).toEqual([1]);
  for (const query of [
    { where: '{"ulr":1}' },
    { where: '{' },
    { from: 'noon' },
    { limit: 0 },
    { cursor: 'WyJhIiwiYiIsImMiXQ' },
  ]) {
    expect(await get('/v1/tables/pages/rows', query)).toMatchObject({ status: 400, title: 'Bad Request' });
  }
  expect(await get('/v1/tables/page/rows')).toMatchObject({ status: 404, detail: expect.stringContaining('"pages"') });
  expect((await server.stop()).code).toBe(0);
});

test('a changed file is refused by what differs, and after a reset the input is counted again', async () => {
  const site = newSite(SHOP);
  await site.send([view(0), view(61)]);
  await site.windrow('run', '--drain');
  site.define({ ...SHOP, tables: { pages: { ...SHOP.tables.pages, window: { tumbling: '5m', grace: '10s' } } } });
  expect(await site.start('run', ['--drain']).ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/tables\.pages\.window: was tumbling 1m.*is tumbling 5m/),
  });

  expect((await site.start('reset').ended).code).toBe(2);
  await site.windrow('reset', '--yes');
  expect(existsSync(join(site.env.WINDROW_STATE_DIR, site.name))).toBe(false);
  expect(await site.log.partitionCount(`${site.name}-summary`)).toBeUndefined();
  await site.windrow('run', '--drain');
  expect(await site.sql('select views from $schema.pages')).toEqual([{ views: '2' }]);
});

test.each([
  ['Kafka', 'run', []],
  ['Kafka', 'send', ['pipeline.json']],
  ['Postgres', 'run', []],
  ['Postgres', 'serve', []],
  ['Postgres', 'status', []],
])('an unreachable %s gives %s one plain line', async (server, command, args) => {
  const site = newSite(SHOP);
  if (server === 'Postgres' && command === 'run') await site.send([view(0)]);
  const nobody = `127.0.0.1:${await freePort()}`;
  const env =
    server === 'Kafka' ? { KAFKA_BROKERS: nobody } : { DATABASE_URL: `postgres://ann:hunter2@${nobody}/shop` };
  const { code, stderr } = await site.start(command, args, env).ended;
  expect(stderr).toMatch(new RegExp(`^Cannot reach ${server} at ${nobody} \\(connection refused\\)[^\\n]*\\n$`));
  expect(code).toBe(1);
});

test('a missing input topic is named', async () => {
  const site = newSite(SHOP);
  expect(await site.start('run').ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${site.topic} does not exist`),
  });
});
