import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startShop } from '@windrow/demo';
import { freePort } from '@windrow/infra';
import { parse } from 'yaml';
import { browserTest, pages } from './browser';
import { eventually, ROOT, Site } from './site';

const KEY = 'all-accounts';
const HTML = '<img src=x onerror="document.title=1"><b>B</b>';
const HTML_URL = `https://example.com/"><script>document.title=1</script>`;
/** Chromium without a window calls itself headless, and the demo's pipeline filters out such robots. */
const PERSON = 'Mozilla/5.0 (X11; Linux x86_64; rv:142.0) Gecko/20100101 Firefox/142.0';

/**
 * 1,000 visitors of a day long ago. In `offer` the second arm converts twice as often; `uneven` is split 4 to 1, and
 * `slip` has one visitor in a misspelt arm.
 */
const OLD_EVENTS = Array.from({ length: 1000 }, (_, index) => {
  const timestamp = new Date(Date.UTC(2015, 8, 12, 8) + index * 2400).toISOString();
  const visitor = {
    uuid: `v${index}`,
    timestamp,
    url: HTML_URL,
    country: index % 8 < 2 ? 'DE' : index % 8 < 4 ? 'FR' : 'US',
  };
  const isControl = index % 2 === 0;
  return [
    { ...visitor, event: 'exposure', experiment_id: 'offer', variation: isControl ? 'control' : HTML },
    ...(index < 500
      ? [{ ...visitor, event: 'exposure', experiment_id: 'uneven', variation: index % 5 ? 'A' : 'B' }]
      : []),
    ...(index <= 600
      ? [
          {
            ...visitor,
            event: 'exposure',
            experiment_id: 'slip',
            variation: index === 600 ? 'b,' : isControl ? 'A' : 'B,2',
          },
        ]
      : []),
    ...(index % 5 < (isControl ? 1 : 2)
      ? [{ ...visitor, event: 'conversion', goal_id: 'purchase', revenue: 19.99 }]
      : []),
    ...(index === 0
      ? [
          { ...visitor, event: 'tap', x: 5, y: 5 },
          { ...visitor, x: HTML },
          { ...visitor, uuid: 'back-end-id', event: 'conversion', goal_id: 'renewal' },
        ]
      : []),
  ];
}).flat();

const newPage = pages();
let site, shop, service, url, page;
/** What no page may cause: an uncaught error, a breach of the policy, or a request to another host. */
const faults = [];

const api = async (path, query = {}) =>
  (await fetch(`${url}${path}?${new URLSearchParams(query)}`, { headers: { authorization: `Bearer ${KEY}` } })).json();
const open = (address) => page.goto(`${url}/#/${address}`);
const card = (name) => page.getByRole('region', { name, exact: true });
const rowsOf = (name) =>
  card(name)
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
const shows = (text) => page.getByText(text).first().waitFor();

async function enter(key) {
  await page.getByLabel('Key').fill(key);
  await page.keyboard.press('Enter');
}

beforeAll(async () => {
  const demo = parse(readFileSync(join(ROOT, 'examples/demo.yaml'), 'utf8'));
  const taps = { ...demo.tables.click_cells, groupBy: ['url', 'x', 'y'], where: { event: 'tap' }, retain: undefined };
  site = new Site({
    ...demo,
    flushEvery: '200ms',
    partitions: 1,
    fields: { ...demo.fields, url: 'text' },
    tables: { ...demo.tables, taps },
  });
  await site.send(OLD_EVENTS);
  site.start('run', ['--threads', '1']);
  const collector = await site.collector();
  const port = String(await freePort());
  url = `http://127.0.0.1:${port}`;
  shop = await startShop({ collectorUrl: collector.url, dashboardUrl: url });
  service = site.start('serve', ['--port', port, '--site', shop.url], { WINDROW_API_KEYS: `${KEY},limited:acme` });

  page = await newPage({ timezoneId: 'UTC', viewport: { width: 1280, height: 900 } });
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => {
    if (request.frame() === page.mainFrame() && new URL(request.url()).origin !== url) faults.push(request.url());
  });
  await eventually(async () => expect((await api('/v1/status')).events.read).toBe(OLD_EVENTS.length));
});
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => Promise.all([site?.close(), shop?.stop()]));

browserTest('it asks for a key until it has one, and shows a limited key what it may see', async () => {
  const response = await open('');
  expect(response.headers()['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self'; style-src 'self';/,
  );
  await enter('wrong');
  await shows('This key is not known.');
  await enter('limited');
  await shows('This key is limited to some accounts');
  await page.getByRole('link', { name: 'Campaigns' }).first().click();
  await shows('No campaigns yet');
  await page.getByRole('button', { name: 'Forget key' }).click();
  await enter(KEY);
  await shows('beats control');
});

browserTest('the overview says where every event went, and charts the first table', async () => {
  await open('');
  await shows('By minute, 2015-09-12 08:00 to 08:40');
  expect((await rowsOf('Where every event went')).map(([outcome, count]) => `${outcome} ${count}`)).toEqual([
    'Accepted 2,403',
    'Filtered 0',
    'Duplicate 0',
    'Invalid 1',
    'Late 0',
  ]);
  await shows('The field x is not a number: "<img src=x');
});

browserTest("the campaign page shows the API's numbers, before and after a filter", async () => {
  const expectNumbersOf = async (query) => {
    const { variations } = await api('/v1/campaigns/default/offer/report', query);
    const percent = (fraction, places) => `${(100 * fraction).toFixed(places)}%`;
    const signed = (fraction) => (fraction < 0 ? '−' : '+') + percent(Math.abs(fraction), 1);
    const expected = variations.map(({ variation, visitors, conversions, revenue, rate, revenuePerVisitor }) => [
      variation,
      String(visitors),
      String(conversions),
      percent(rate.mean, 2),
      Number(revenue).toLocaleString('en', { minimumFractionDigits: 2 }),
      revenuePerVisitor.mean.toFixed(2),
      ...(variation === 'control'
        ? ['–', 'baseline', '–']
        : [
            signed(rate.lift),
            rate.interval.map(signed).join(' to '),
            rate.chanceToWin > 0.999 ? '>99.9%' : percent(rate.chanceToWin, 1),
          ]),
    ]);
    await eventually(async () => expect(await rowsOf('Variations')).toEqual(expected), 20_000);
    return variations.map(({ visitors }) => visitors);
  };

  await open('campaigns?experiment=offer&by=country');
  expect(await expectNumbersOf({})).toEqual([500, 500]);
  await page.getByRole('heading', { name: `${HTML} beats control` }).waitFor();
  expect((await rowsOf('Breakdown')).map(([country]) => country)).toEqual(['US', '', 'DE', '', 'FR', '']);

  await page.getByRole('button', { name: 'Filter' }).click();
  await page.getByRole('button', { name: '+ Group' }).click();
  await page.getByRole('button', { name: 'not', exact: true }).nth(1).click();
  for (const [index, [field, value]] of [
    ['event', 'exposure'],
    ['country', 'US'],
    ['country', 'FR'],
  ].entries()) {
    await page.getByLabel('Field').nth(index).selectOption(field);
    await page.getByLabel('Value', { exact: true }).nth(index).fill(value);
  }
  await page.keyboard.press('Enter');
  const where = JSON.stringify({
    and: [{ event: 'exposure' }, { not: { or: [{ country: 'US' }, { country: 'FR' }] } }],
  });
  expect(await expectNumbersOf({ where })).toEqual([125, 125]);

  expect(new URLSearchParams(page.url().split('?')[1]).get('where')).toBe(where);
  await page.reload();
  await expectNumbersOf({ where });
  await page.goBack();
  await expectNumbersOf({});
});

browserTest('an uneven split withholds the verdict, until the split that was meant is given', async () => {
  await open('campaigns?experiment=uneven');
  await shows('A has 80.0%, B has 20.0%');
  await page.getByLabel('The split that was meant').fill('A:80,B:20');
  await page.keyboard.press('Enter');
  await shows('No winner');

  await page.getByLabel('The split that was meant').fill('80/20');
  await page.keyboard.press('Enter');
  await shows('The split that was meant cannot be used.');
  await page.getByRole('link', { name: 'Reset this view' }).click();
  await shows('A has 80.0%');
});

browserTest(
  'a stray variation can be left out, revenue capped, and conversions of no campaign are told of',
  async () => {
    await open('campaigns?experiment=slip');
    await page.getByRole('button', { name: 'Leave out b,' }).click();
    await shows('Left out by your choice: b,, with 1 visitor.');
    expect((await rowsOf('Variations')).map(([name, visitors]) => `${name} ${visitors}`)).toEqual(['A 300', 'B,2 300']);
    expect(await page.getByText('No verdict').count()).toBe(0);
    await page.getByLabel('Cap revenue').selectOption('0.99');
    await shows('Revenue is capped at 19.99 a visitor');
    await page
      .getByRole('group', { name: 'Variations to compare' })
      .getByRole('button', { name: 'b,', exact: true })
      .click();
    await shows('No verdict');

    await open('campaigns?experiment=offer&goal=renewal');
    await page.getByRole('heading', { name: '1 conversion counted in no campaign' }).waitFor();
  },
);

browserTest('a lift that has not won is not green, and the verdict says why', async () => {
  await open('campaigns?experiment=offer&to=2015-09-12T08:08:00Z');
  await shows('is 100% ahead, but it is too early to say: it has 40 conversions and control has 20.');
  await card('Variations').getByText('+100.0%').waitFor();
  expect(await page.locator('main .good').count()).toBe(0);
});

browserTest('a table is charted, paged and downloaded, and open windows are marked', async () => {
  const where = JSON.stringify({ country: 'DE' });
  await open(`tables?${new URLSearchParams({ table: 'traffic', column: 'orders', tz: 'Asia/Kolkata', where })}`);
  await shows('Only where country is "DE"');
  const { rows } = await api('/v1/tables/traffic/rows', { where });
  await page.getByRole('group', { name: /^orders of traffic/ }).press('Home');
  await shows(`2015-09-12 13:30orders${rows[0].orders}`);

  const newest = await rowsOf('Rows');
  expect(newest.slice(0, 3).map(([state, start]) => `${state} ${start}`)).toEqual([
    'Open 2015-09-12 14:09',
    'Open 2015-09-12 14:08',
    'Complete 2015-09-12 14:07',
  ]);
  await page.getByRole('link', { name: 'Older' }).click();
  await shows('15 rows');
  expect([newest.length, (await rowsOf('Rows')).at(-1)[1]]).toEqual([25, '2015-09-12 13:30']);

  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download CSV').click()]);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n'),
  ).toHaveLength(1 + 40);
  // The browser fetched it, so the page never held it. The key is in no address.
  expect(download.url()).toBe(`${url}/v1/tables/traffic/rows?${new URLSearchParams({ where, format: 'csv' })}`);

  await open(`tables?where=${encodeURIComponent('{"contry":"DE"}')}`);
  await shows(/^The filter cannot be used. .*Did you mean "country"\?/);
  await page.getByText('Download CSV').click();
  await card('Rows').locator('header').getByText('The filter cannot be used.').waitFor();
});

test('a form needs a key as any request does, and gets only what that key may see', async () => {
  const post = (form) =>
    fetch(`${url}/v1/tables/traffic/rows?format=csv`, { method: 'POST', body: new URLSearchParams(form) });
  const answers = await Promise.all([{}, { key: 'wrong' }, { key: 'limited' }, { key: KEY }].map(post));
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 403, 200]);
});

browserTest('HTML in a URL or in a variation shows as text, and no page is wider than a phone', async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  for (const [address, title, text] of [
    ['tables?table=taps', 'Rows', HTML_URL],
    ['tables?table=taps&by=url', 'By url', HTML_URL],
    ['heatmap?table=taps', 'Pages', HTML_URL],
    ['campaigns?experiment=offer&by=url', 'Breakdown', HTML_URL],
    ['campaigns?experiment=offer', 'Variations', HTML],
    ['', 'Recent rejects', '<img src=x'],
  ]) {
    await open(address);
    await card(title).getByText(text).filter({ visible: true }).first().waitFor();
    expect(await page.locator('main :is(img, script, iframe:not([hidden]), b b)').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  }
  await page.setViewportSize({ width: 1280, height: 900 });
});

browserTest('clicks on the shop become heat at those points of the page, and nowhere else', async () => {
  await open('heatmap');
  await shows('No clicks');

  // None is on a link. The page is centred, so the last is made in a wider window, 200 px further right.
  const points = [
    [123, 231],
    [123, 231],
    [481, 42],
    [702, 687],
    [455, 341],
  ];
  const visitor = await newPage({ userAgent: PERSON, viewport: { width: 1100, height: 900 } });
  await visitor.goto(shop.url);
  for (const [x, y] of points.slice(0, -1)) await visitor.mouse.click(x, y);
  await visitor.setViewportSize({ width: 1500, height: 900 });
  await visitor.mouse.click(455 + 200, 341);

  await page.getByRole('img', { name: 'A heatmap of 5 clicks on /' }).waitFor();
  await page.frameLocator('iframe').getByText('Good tools for a small plot').last().waitFor();
  const heat = await page.locator('.heat-stage canvas').evaluate((canvas, points) => {
    const { width, height, data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const frame = canvas.ownerDocument.querySelector('iframe');
    const scale = width / frame.offsetWidth;
    const opacityAt = (x, y) => data[4 * (Math.round(y * scale) * width + Math.round(x * scale)) + 3];
    let furthestPx = 0;
    for (let pixel = 0; pixel < width * height; pixel++) {
      if (data[4 * pixel + 3] === 0) continue;
      const [x, y] = [(pixel % width) / scale, Math.floor(pixel / width) / scale];
      furthestPx = Math.max(furthestPx, Math.min(...points.map(([px, py]) => Math.hypot(x - px, y - py))));
    }
    const [over, under] = [canvas, frame].map((element) => element.getBoundingClientRect());
    const offsetPx = Math.max(...['left', 'top', 'right', 'bottom'].map((side) => Math.abs(over[side] - under[side])));
    return { opacities: points.map(([x, y]) => opacityAt(x, y)), furthestPx, offsetPx };
  }, points);
  expect(Math.min(...heat.opacities)).toBeGreaterThan(80);
  expect(heat.furthestPx).toBeLessThan(40);
  expect(heat.offsetPx).toBeLessThan(2);
});

browserTest('figures whose renewal is refused say that they are old, and promise no further try', async () => {
  await open('tables?table=taps');
  await shows('1 row');
  await page.route(/\/rows\?/, (route) => route.fulfill({ status: 400, json: { detail: 'Too much.' } }));
  await shows('Too much.');
  expect(await card('Rows').getByRole('alert').innerText()).toBe('Not up to date. Too much.');
  await page.unrouteAll();
});

browserTest('when the service goes away, the figures stay and say that they are old', async () => {
  await open('');
  await shows('Events a second');
  await service.stop();
  await shows('Not up to date. The query service does not answer.');
  expect(await page.getByText('Events a second').count()).toBe(1);
});
