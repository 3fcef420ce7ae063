// Real producers, one collector and one worker. Each test has visitors of its own.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { readStatus } from '@windrow/engine';
import { PostgresDatabase } from '@windrow/postgres';
import { inputTopic } from '@windrow/topics';
import { inputExtents, inputPartitions } from '@windrow/worker';
import { parse } from 'yaml';
import { browserTest, pages } from './browser';
import { example, runCode, runExample } from './producer-examples';
import { testNeeding } from './programs';
import { eventually, ROOT, Site } from './site';

const MANUAL_URL = 'http://localhost:8081';
const tracking = parse(readFileSync(join(ROOT, 'examples/tracking.yaml'), 'utf8'));
const table = (groupBy, columns = {}) => ({
  groupBy,
  window: { tumbling: '1d', grace: '1d' },
  columns: { events: { count: 'events' }, ...columns },
});
const site = new Site({
  ...tracking,
  flushEvery: '200ms',
  partitions: 1,
  fields: { ...tracking.fields, x: 'integer', y: 'integer', page_width: 'integer', referrer: 'text' },
  tables: {
    totals: table(['uuid', 'event'], { revenue: { sum: 'revenue' } }),
    views: table(['uuid', 'session_id', 'url', 'browser'], {
      events: { count: 'events', where: { event: 'page_view' } },
      referrer: { first: 'referrer' },
      seconds: { sum: 'time_spent' },
    }),
    clicks: table(['uuid', 'x', 'y', 'page_width']),
  },
});
const newPage = pages();
let collector, withKeys, shop, shopUrl;

beforeAll(async () => {
  await site.log.createTopics([inputTopic(site.topic, 2)]);
  site.start('run', ['--threads', '1']);
  [collector, withKeys] = await Promise.all([site.collector(), site.collector({ WINDROW_WRITE_KEYS: 'old, KEY' })]);

  const { code } = example('The tracker', { [MANUAL_URL]: withKeys.url });
  const html = `<!doctype html><body style="margin:0; width:1500px; height:3000px">${code}
    <label style="position:absolute; left:200px; top:100px; width:200px; height:40px"><input type="checkbox"></label>
    <a href="#top" style="position:absolute; left:500px; top:1200px; width:100px; height:20px"></a>`;
  shop = createServer((_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(html));
  await once(shop.listen(0, '127.0.0.1'), 'listening');
  shopUrl = `http://127.0.0.1:${shop.address().port}`;
});

afterAll(async () => {
  shop?.close().closeAllConnections();
  await site.close();
});

/** Waits until Postgres accounts for all that Kafka holds, so that a count which is too high cannot hide. */
async function settle() {
  const inputs = await inputExtents(site.log, await inputPartitions(site.log, [site.topic]));
  const database = new PostgresDatabase(site.pool, site.name);
  await eventually(async () => {
    const { lag } = await readStatus(database, await database.definition(), Date.now(), inputs);
    expect(lag).toBe(0);
  });
}

/** For each kind of the visitors' events, how many there were, and their revenue if they had any. */
async function totalsOf(visitors) {
  const rows = await site.sql(
    'select event, sum(events)::int as events, sum(revenue)::float as revenue from $schema.totals where uuid like $1 group by 1',
    [visitors],
  );
  return Object.fromEntries(rows.map(({ event, events, revenue }) => [event, revenue ? [events, revenue] : events]));
}

async function expectTotals(visitors, expected) {
  await eventually(async () => expect(await totalsOf(visitors)).toEqual(expected));
  await settle();
  expect(await totalsOf(visitors)).toEqual(expected);
}

testNeeding('kcat')('kcat: the example, and 1,000 events in each codec', async () => {
  await runExample(site, 'Kafka', { '-t clicks': `-t ${site.topic}` });
  const lines = Array.from({ length: 1000 }, (_, n) => `{"uuid":"ada${n}","event":"conversion","revenue":0.01}\n`);
  const file = join(site.directory, site.file('events.ndjson', lines.join('')));
  const code = `for codec in gzip snappy lz4 zstd; do kcat -P -b $KAFKA_BROKERS -t ${site.topic} -z $codec -l ${file}; done`;
  await runCode(site, { language: 'sh', code });
  await expectTotals('ada%', { click: 1, conversion: [4000, 40] });
});

testNeeding('curl')('curl: the example gets the reply that is shown, and counts once if it is sent twice', async () => {
  for (let attempt = 0; attempt < 2; attempt++) {
    const reply = await runExample(site, 'HTTP', { [MANUAL_URL]: collector.url });
    expect(JSON.parse(reply)).toEqual(JSON.parse(example('HTTP', {}, 1).code));
  }
  await expectTotals('bob', { click: 1, conversion: [1, 19.99] });
});

test("Segment's library: the example, and 300 more calls", async () => {
  const more = `for (let n = 0; n < 300; n++) {
    analytics.track({ userId: 'cy' + n, event: 'Added', properties: { revenue: 0.01 } });
  }`;
  await runExample(site, 'Segment', { [MANUAL_URL]: withKeys.url, 'await analytics': `${more}\nawait analytics` });
  await expectTotals('cy%', { page_view: 1, exposure: 1, 'Order Completed': [1, 42.5], Added: [300, 3] });
  expect(await site.sql("select experiment_id, variation from $schema.campaign_visitors where visitor = 'cy'")).toEqual(
    [{ experiment_id: 'price', variation: 'B' }],
  );
});

test('a sentAt in the year 9999 between two good events: they count, and it is refused by index, and listed', async () => {
  const now = new Date();
  const batch = [now, '9999-01-01T00:00:00Z', now].map((sentAt) => ({
    userId: 'eve',
    event: 'click',
    timestamp: now,
    sentAt,
  }));
  const response = await fetch(`${collector.url}/v1/batch`, { method: 'POST', body: JSON.stringify({ batch }) });
  expect(await response.json()).toEqual({
    success: true,
    accepted: 2,
    rejected: [{ index: 1, reason: expect.stringMatching(/is before the year 2000.*sentAt, "9999-01-01/) }],
  });
  await expectTotals('eve', { click: 2 });
  expect(await site.sql('select reason, detail from $schema.rejects')).toEqual([
    { reason: 'invalid', detail: expect.stringContaining('is before the year 2000') },
  ]);
});

test('the tracker is under 3 KB gzipped', async () => {
  const response = await fetch(`${withKeys.url}/windrow.js`);
  expect(response.headers.get('content-encoding')).toBe('gzip');
  expect(gzipSync(await response.text()).length).toBeLessThan(3000);
});

const visitorOf = (page) => page.evaluate("localStorage.getItem('windrow.visitor')");
const viewsOf = (uuid) =>
  site.sql(
    `select replace(url, $2, '') as url, replace(min(referrer), $2, '') as referrer, sum(events)::int as views, sum(seconds)::int as seconds
     from $schema.views where uuid = $1 and browser <> 'unknown' group by session_id, url order by 1`,
    [uuid, shopUrl],
  );
/** Its clock is wrong by years, and moves only when told to. */
async function openShop(path) {
  const page = await newPage({ viewport: { width: 800, height: 600 } });
  await page.clock.install({ time: '2040-01-01T00:00:00Z' });
  await page.clock.pauseAt('2040-01-01T01:00:00Z');
  await page.goto(shopUrl + path);
  return page;
}

browserTest(
  'the tracker in Chromium: views, clicks, time and a purchase, the last of them as the page closes',
  async () => {
    const page = await openShop('/#token=hush');
    const uuid = await visitorOf(page);
    await page.mouse.click(350, 120); // The label.
    await page.clock.runFor(2500);
    await page.evaluate("history.pushState(null, '', '/cart'); history.replaceState({}, ''); scrollTo(300, 1000)");
    await page.mouse.click(40, 50);
    await page.press('a', 'Enter');
    await page.evaluate("document.querySelector('input').click()");
    await page.clock.runFor(3500);
    await page.click('button', { position: { x: 5, y: 5 } });
    await page.close({ runBeforeUnload: true });

    await expectTotals(uuid, { page_view: 2, exposure: 1, click: 4, page_leave: 1, conversion: [1, 19.99] });
    expect(await viewsOf(uuid)).toEqual([
      { url: '/', referrer: null, views: 1, seconds: 2 },
      { url: '/cart', referrer: '/', views: 1, seconds: 4 },
    ]);
    expect(
      await site.sql('select x::int, y::int, page_width::int from $schema.clicks where uuid = $1 order by x', [uuid]),
    ).toEqual(
      [
        [expect.any(Number), expect.any(Number)],
        [340, 1050],
        [350, 120],
        [550, 1210],
      ].map(([x, y]) => ({ x, y, page_width: 1500 })),
    );
  },
);

browserTest(
  'the tracker in Chromium: a batch whose answer is lost goes again, and half an hour ends a session',
  async () => {
    const page = await openShop('/');
    const uuid = await visitorOf(page);
    const lost = page.waitForEvent('requestfailed');
    await page.route('**/v1/batch', (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await page.clock.runFor(1000);
    await lost;
    const answers = [];
    page.on('response', (response) => answers.push(response.request().postDataJSON()?.batch.length));
    await eventually(() => page.clock.runFor(1000).then(() => expect(answers).toEqual([2])));
    page.removeAllListeners('response');

    await page.clock.fastForward('31:00');
    await page.goto(`${shopUrl}/later`);
    await page.clock.runFor(1000);
    await expectTotals(uuid, { page_view: 2, exposure: 2, page_leave: 1 });
    expect(await viewsOf(uuid)).toMatchObject([
      { url: '/', views: 1, seconds: 1800 },
      { url: '/later', views: 1 },
    ]);
    expect(await site.sql('select distinct session_id from $schema.views where uuid = $1', [uuid])).toHaveLength(2);
  },
);
