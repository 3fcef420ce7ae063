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
import { eventually, ROOT, Site, sites } from './site';

const MANUAL_URL = 'http://localhost:8081';
const WALK_THROUGH = 'From a page view to an order';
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
  fields: {
    ...tracking.fields,
    x: 'integer',
    y: 'integer',
    page_width: 'integer',
    referrer: 'text',
    user_id: 'text',
    language: 'text',
  },
  tables: {
    totals: table(['uuid', 'event'], { revenue: { sum: 'revenue' } }),
    views: table(['uuid', 'session_id', 'url', 'browser'], {
      events: { count: 'events', where: { event: 'page_view' } },
      referrer: { first: 'referrer' },
      seconds: { sum: 'time_spent' },
    }),
    users: table(['uuid', 'user_id', 'event'], { language: { first: 'language' } }),
    clicks: table(['uuid', 'x', 'y', 'page_width']),
  },
});
const newSite = sites();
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
  const step = (index) => example(WALK_THROUGH, index === 0 ? { [MANUAL_URL]: withKeys.url } : {}, index).code;
  const others = {
    '/landing': step(0),
    '/account': step(0) + step(1),
    '/checkout': step(0) + step(2),
    '/orders': 'Thank you.',
    '/logout': step(0),
    '/asking': example('The tracker', { [MANUAL_URL]: withKeys.url }, 1).code,
  };
  shop = createServer(({ url }, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end(others[url] ?? html),
  );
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

const conversionsOf = (ofSite, visitor) =>
  ofSite.sql(
    `select variation, goals.events::int, goals.revenue::float from $schema.campaign_visitors
     join $schema.campaign_visitor_goals goals using (account_id, experiment_id, entered_at, visitor) where visitor = $1`,
    [visitor],
  );

test('by userId and order_id: an exposure that was 3 s in transit converts once, and can be forgotten', async () => {
  const input = { visitor: 'userId', id: 'order_id' };
  const own = newSite({ input, partitions: 1, fields: { event: 'text' }, campaigns: tracking.campaigns });
  await own.log.createTopics([inputTopic(own.topic, 1)]);
  const { url } = await own.collector();
  const track = (agoMs, call) => {
    const timestamp = new Date(Date.now() - agoMs);
    const body = JSON.stringify({ userId: 'fay', timestamp, sentAt: timestamp, ...call });
    return fetch(`${url}/v1/track`, { method: 'POST', body });
  };
  const order = { event: 'Order Completed', properties: { order_id: 'o1', revenue: 10 } };
  await track(1000, { ...order, messageId: '1' });
  await track(0, { ...order, messageId: '2' });
  const properties = { experiment_id: 'price', variation_id: 'B' };
  await track(3000, { event: 'Experiment Viewed', anonymousId: 'browser', messageId: '3', properties });
  await own.windrow('run', '--drain', '--threads', '1');
  expect(await conversionsOf(own, 'fay')).toEqual([{ variation: 'B', events: 1, revenue: 10 }]);

  await own.windrow('forget', 'fay');
  await own.windrow('run', '--drain', '--threads', '1');
  expect(await own.sql('select visitor from $schema.campaign_visitors')).toEqual([]);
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

const usersOf = (uuid) =>
  site.sql('select distinct user_id, event, language from $schema.users where uuid = $1 order by event', [uuid]);
const storageOf = (page) => page.evaluate('Object.keys(localStorage)');

browserTest('the walk-through: the script, a login, an order from the server, and a logout', async () => {
  const page = await newPage({ locale: 'de-CH' });
  await page.goto(`${shopUrl}/landing`);
  const uuid = await page.evaluate('windrow.visitor()');
  await page.goto(`${shopUrl}/account`);
  await page.goto(`${shopUrl}/checkout`);
  const [posted] = await Promise.all([page.waitForRequest('**/orders'), page.click('button')]);
  const order = { ...posted.postDataJSON(), id: 7, userId: 'user-42', total: 49.5 };
  expect(order.visitor).toBe(uuid);

  const { code } = example(WALK_THROUGH, { [MANUAL_URL]: withKeys.url }, 3);
  await runCode(site, { language: 'js', code: code + `await reportOrder(${JSON.stringify(order)});`.repeat(2) });
  await eventually(async () =>
    expect(await totalsOf(uuid)).toMatchObject({ page_view: 3, exposure: 3, click: 1, conversion: [1, 49.5] }),
  );
  expect((await usersOf(uuid)).filter(({ event }) => event !== 'page_leave')).toEqual(
    ['click', 'conversion', 'exposure', 'page_view'].map((event) => ({
      user_id: 'user-42',
      event,
      language: event === 'conversion' ? null : 'de-CH',
    })),
  );
  await settle();
  expect(await conversionsOf(site, uuid)).toEqual([{ variation: 'B', events: 1, revenue: 49.5 }]);

  await page.goto(`${shopUrl}/account`);
  const otherTab = await page.context().newPage();
  await otherTab.goto(`${shopUrl}/account`);
  await Promise.all([page.waitForURL('**/logout'), page.click('a')]);
  const next = await page.evaluate('windrow.visitor()');
  expect(next).not.toBe(uuid);
  await eventually(async () => expect(await otherTab.evaluate('windrow.visitor()')).toBe(next));
  await otherTab.evaluate("windrow.track('later')");
  await eventually(async () => expect(await totalsOf(next)).toMatchObject({ page_view: 1, later: 1 }));
  expect(await usersOf(next)).toEqual([]);
});

browserTest('the tracker in Chromium: nothing is stored or sent before consent, or after it is withdrawn', async () => {
  const page = await openShop('/asking');
  const posts = [];
  page.on('request', (request) => request.method() === 'POST' && posts.push(request));
  await page.evaluate(`windrow.identify(7); windrow.exposure('price', 'A'); windrow.conversion('early');
    history.pushState(null, '', '/cart')`);
  await page.mouse.click(400, 400);
  await page.clock.runFor(5000);
  expect([await page.evaluate('windrow.visitor()'), await storageOf(page), posts]).toEqual([null, [], []]);
  expect(await page.context().cookies()).toEqual([]);

  await page.click('text=Accept');
  await page.evaluate('windrow.consent(true)');
  const uuid = await page.evaluate('windrow.visitor()');
  await page.clock.runFor(1000);
  await expectTotals(uuid, { page_view: 1, exposure: 1 });
  expect(await viewsOf(uuid)).toMatchObject([{ url: '/cart', seconds: 0 }]);
  expect(await usersOf(uuid)).toMatchObject([{ user_id: '7' }, { user_id: '7' }]);

  const otherTab = await page.context().newPage();
  await otherTab.goto(`${shopUrl}/asking`);
  await page.evaluate("windrow.track('waiting')");
  await otherTab.click('text=Decline');
  await eventually(async () => expect(await page.evaluate('windrow.visitor()')).toBeNull());
  await page.evaluate("windrow.track('late'); windrow.identify(8); windrow.reset()");
  await page.clock.runFor(5000);
  expect([await storageOf(page), posts.length]).toEqual([[], 1]);
});

browserTest('the tracker in Chromium: where storage is forbidden, ids last as long as the page', async () => {
  const page = await newPage();
  await page.addInitScript("Object.defineProperty(window, 'localStorage', { get() { throw new Error('No.'); } })");
  await page.goto(`${shopUrl}/landing`);
  const uuid = await page.evaluate("windrow.identify('ann'); windrow.track('seen'); windrow.visitor()");
  await eventually(async () => expect(await usersOf(uuid)).toMatchObject([{ user_id: 'ann', event: 'seen' }]));
  expect(await page.evaluate('windrow.reset(); windrow.visitor()')).not.toBe(uuid);
});

test('collect names a --geoip file that it cannot use, and a --trust-proxy that has no use', async () => {
  expect(await site.start('collect', ['--port', '0', '--geoip', 'pipeline.json']).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Cannot use pipeline.json for --geoip. It is not a MaxMind DB'),
  });
  expect(await site.start('collect', ['--port', '0', '--trust-proxy', '::1']).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--trust-proxy needs --geoip'),
  });
});
