import { readFileSync } from 'node:fs';
import { freePort } from '@windrow/infra';
import { browserTest, pages } from './browser';
import { eventually, Site } from './site';

const DAY_MS = 86_400_000;
const DAYS = 90;

/**
 * Five visits a day at 02:00 UTC, which in New York is the evening before, from 1 January to 31 March 2026. Of three
 * from ads, two bounce and one fills a cart. Of two from mail, one fills a cart and the other also pays: 10, or 15 in the
 * last week.
 */
const EVENTS = Array.from({ length: DAYS }, (_, day) =>
  [
    ['ads', 'view'],
    ['ads', 'view'],
    ['ads', 'view view cart'],
    ['mail', 'view view cart'],
    ['mail', 'view view view cart purchase'],
  ].flatMap(([source, events], visit) =>
    events.split(' ').map((event, index) => ({
      uuid: `${day}-${visit}`,
      timestamp: Date.UTC(2026, 0, 1 + day, 2, visit, index),
      event,
      source,
      ...(event === 'purchase' && { revenue: day < DAYS - 7 ? 10 : 15 }),
    })),
  ),
).flat();

const views = { count: 'events', where: { event: 'view' } };
const columns = {
  views,
  orders: { count: 'events', where: { event: 'purchase' } },
  revenue: { sum: 'revenue' },
  visitors: { count: 'visitors' },
};
const table = (window) => ({ groupBy: ['source'], window, columns });

const newPage = pages();
let site, url, page;
const faults = [];

const open = (query) => page.goto(`${url}/#/tables?${query}`);
const card = (name) => page.getByRole('region', { name, exact: true });
const shows = (text) => page.getByText(text).first().waitFor();
const expectTexts = (locator, expected) =>
  eventually(async () => {
    expect((await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim())).toEqual(expected);
  }, 15_000);
const tiles = () => card('Totals').getByRole('navigation').getByRole('link');
const entries = (field) => card(`By ${field}`).getByRole('link');
const expectLastPoint = (expected) =>
  eventually(async () => {
    await card('Over time').getByRole('group').press('End');
    expect((await page.locator('.readout').allInnerTexts()).join().replace(/\s+/g, ' ')).toContain(expected);
  }, 15_000);

beforeAll(async () => {
  site = new Site({
    partitions: 1,
    fields: { event: 'text', source: 'text', revenue: 'decimal' },
    tables: {
      days: table({ tumbling: '1d' }),
      sevens: table({ tumbling: '7d' }),
      hops: table({ hopping: '7d', every: '1d' }),
      weeks: table({ tumbling: '1w' }),
      months: table({ tumbling: '1mo', timeZone: 'Europe/Berlin' }),
      quarters: table({ tumbling: '3mo' }),
      visits: { groupBy: ['uuid'], window: { session: '30m' }, columns: { views, came_from: { first: 'source' } } },
    },
    funnels: {
      checkout: {
        steps: { viewed: { event: 'view' }, carted: { event: 'cart' }, paid: { event: 'purchase' } },
        within: '1h',
        groupBy: ['source'],
        window: { tumbling: '1d' },
      },
    },
  });
  await site.send(EVENTS);
  await site.windrow('run', '--drain', '--threads', '1');
  const port = String(await freePort());
  url = `http://127.0.0.1:${port}`;
  site.start('serve', ['--port', port]);
  await eventually(async () => expect((await fetch(`${url}/v1/tables`)).status).toBe(200));

  page = await newPage({ timezoneId: 'America/New_York', viewport: { width: 1280, height: 900 } });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  // Axes are drawn on a canvas, so their labels can be seen only as they are drawn.
  await page.addInitScript(() => {
    const { prototype } = globalThis.CanvasRenderingContext2D;
    const { fillText } = prototype;
    prototype.fillText = function (text, x, y) {
      const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
      globalThis.labels.push(text);
      if (x - left < 0 || x + right > this.canvas.width) console.log(`Cut off: ${text}`);
      fillText.call(this, text, x, y);
    };
    globalThis.labels = [];
  });
  page.on('console', (message) => message.text().startsWith('Cut off') && faults.push(message.text()));
});
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => site?.close());

browserTest('a table leads with its totals, their change on the period before, and a list that filters', async () => {
  await open('table=days&last=7d');
  await expectTexts(tiles(), [
    'views 63 No change from 63',
    'orders 7 No change from 7',
    'revenue 105.00 ▲ 50.0% from 70.00',
    'visitors – Does not add up',
  ]);
  await shows('Compared with 2026-03-18 00:00 to 2026-03-25 00:00.');
  await expectTexts(entries('source'), ['mail 35', 'ads 28']);

  await page.getByLabel('Show').selectOption('orders');
  await page.getByLabel('per', { exact: true }).selectOption('views');
  await expectTexts(entries('source'), ['mail 35 20.0%', 'ads 28 0.0%']);
  await expectLastPoint('orders per views 11.11%');

  await entries('source').getByText('mail').click();
  await shows('Only where source is "mail"');
  await expectTexts(tiles().last(), ['orders per views 20.0% No change from 20.0%']);
  await entries('source').getByText('mail').click();
  await expectTexts(entries('source'), ['mail 35 20.0%', 'ads 28 0.0%']);
});

browserTest('a column that does not add up says so in the words of the page, and is shown where it does', async () => {
  await open('table=days&column=visitors');
  await shows('would be counted in each. Filter to one value of source, or split the chart.');
  await open('table=days&column=visitors&last=24h&by=source');
  await expectLastPoint('ads 3 mail 2');
  await expectTexts(entries('source'), ['mail 5 2', 'ads 4 3']);

  await open('table=hops&to=2026-02-01');
  await expectTexts(tiles().first(), ['views – Does not add up']);
  await card('By source').getByText('The windows overlap').waitFor();
  await expectLastPoint('2026-01-31 views 63');
});

for (const [name, lastPoint, zone] of [
  ['days', '2026-03-31 views 9', 'UTC'],
  ['days&tz=America/Los_Angeles&step=hour', '2026-03-31 views 9', 'UTC'],
  ['sevens', '2026-03-26 views 54', 'UTC'],
  ['sevens&step=week', '2026-03-26 views 54', 'UTC'],
  ['weeks', '2026-03-30 views 18', 'UTC'],
  ['months', `2026-03-01 views ${31 * 9}`, 'Europe/Berlin'],
  ['quarters', `2026-01-01 views ${DAYS * 9}`, 'UTC'],
  ['visits&step=day', '2026-03-30 Sessions 5', 'America/New_York'],
]) {
  browserTest(`seen from New York, the chart of ${name} ends with ${lastPoint}, in ${zone}`, async () => {
    await open(`table=${name}`);
    await expectLastPoint(lastPoint);
    expect(await page.getByLabel('Time zone').inputValue()).toBe(zone);
  });
}

browserTest('an axis names the days on which windows begin, and no label is cut at any width', async () => {
  for (const width of [360, 700, 1280]) {
    await page.setViewportSize({ width, height: 900 });
    await open('table=sevens&column=orders&per=revenue');
    await page.reload();
    await expectLastPoint('2026-03-26');
    const dates = (await page.evaluate('labels')).filter((label) => label.startsWith('2026'));
    expect(dates).toContain('2026-03-26');
    expect(dates.filter((date) => Date.parse(date) % (7 * DAY_MS) !== 0)).toEqual([]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
  }
});

browserTest('sessions are counted, with their bounce rate in all, by a column and over time', async () => {
  await open('table=visits');
  await expectTexts(tiles(), ['Sessions 450', 'Bounce rate 40.0%', 'views 810']);
  await tiles().getByText('Bounce rate').click();
  await expectTexts(entries('came_from'), ['ads 270 66.7%', 'mail 180 0.0%']);
  await page.getByLabel('Split by').selectOption('came_from');
  await expectLastPoint('ads 66.67% mail 0.00%');
});

browserTest('a funnel shows the drop at each step, for everyone and for each group', async () => {
  await open('table=checkout');
  const steps = card('Funnel').getByRole('listitem');
  const everyone = ['viewed 450 100%', 'carted 270 60.0% 40.0% dropped', 'paid 90 20.0% 66.7% dropped'];
  await expectTexts(steps, everyone);
  await card('Funnel').getByLabel('Split by').selectOption('source');
  await expectTexts(steps, [
    ...everyone,
    ...['viewed 270 100%', 'carted 90 33.3% 66.7% dropped', 'paid 0 0% 100% dropped'],
    ...['viewed 180 100%', 'carted 180 100% 0% dropped', 'paid 90 50.0% 50.0% dropped'],
  ]);
  const heights = await steps.locator('.bar i:not(.dropped)').evaluateAll((bars) => bars.map((it) => it.offsetHeight));
  expect(heights.slice(0, 3)).toEqual([150, 90, 30]);
});

browserTest('without a key, a download is a plain link', async () => {
  await open('table=days&last=7d');
  await shows('14 rows');
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download CSV').click()]);
  expect([download.suggestedFilename(), new URL(download.url()).protocol]).toEqual(['days.csv', 'http:']);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n'),
  ).toHaveLength(1 + 14);
});
