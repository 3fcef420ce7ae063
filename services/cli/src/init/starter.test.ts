import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parsePipeline } from '@windrow/pipeline';
import fc from 'fast-check';
import { parse } from 'yaml';
import { eventsOfFiles } from '../event-files';
import { guessStarter } from './guess-starter';
import { readSample } from './sample';
import { starterText } from './starter';

const directory = mkdtempSync(join(tmpdir(), 'windrow-init-'));
const file = join(directory, 'sample');
beforeAll(() => jest.spyOn(console, 'error').mockImplementation(() => undefined));
afterAll(() => rmSync(directory, { recursive: true }));

/** The starter for a sample, having checked that it compiles and finds every event of that sample valid. */
async function starterFor(sample, conventions = {}) {
  writeFileSync(file, typeof sample === 'string' ? sample : sample.map((event) => JSON.stringify(event)).join('\n'));
  const text = starterText('shop', guessStarter(await readSample(file, conventions), conventions), 'schema.json');
  for await (const events of eventsOfFiles(parsePipeline(text, 'starter'), [file], conventions)) {
    expect(events.filter(({ timeMs }) => !timeMs).map(({ json }) => String(json))).toEqual([]);
  }
  return { text, ...parse(text) };
}

test("Segment's events: nested keys get short names, and the id that is always there is the visitor", async () => {
  const { input, fields, tables } = await starterFor(
    [0, 1, 2, 3].map((n) => ({
      messageId: `m${n}`,
      userId: n === 0 ? 'ann' : null,
      anonymousId: `a${n % 2}`,
      receivedAt: '2026-01-05T12:00:09Z',
      timestamp: '2026-01-05T12:00:00Z',
      event: 'Order Completed',
      context: { userAgent: 'curl/8', page: { url: '/' } },
      properties: { revenue: 10, products: [1], product: { id: n }, gift: n > 1, zip: 90210, mixed: n ? 'a' : true },
    })),
  );
  expect(input).toEqual({ topics: ['shop-events'], visitor: 'visitor', time: 'timestamp', id: 'message_id' });
  expect(fields).toMatchObject({
    visitor: { type: 'text', from: ['anonymousId', 'userId'] },
    revenue: { type: 'decimal', from: 'properties.revenue' },
    properties_product_id: { type: 'text' },
    gift: { type: 'boolean' },
    mixed: { type: 'text' },
    zip: { type: 'text' },
    browser: { derive: 'browser', from: 'user_agent' },
  });
  expect(Object.keys(fields).filter((name) => /products/.test(name))).toEqual([]);
  expect(tables.by_event.columns.total_revenue).toEqual({ sum: 'revenue' });
  expect(tables.visits.columns.landing_page).toEqual({ first: 'page' });
});

test("a spreadsheet's export: titles, local dates, decimal commas and missing values", async () => {
  const { input, fields, tables } = await starterFor(
    'Customer ID;Order Date;Shop;Amount (€);Items;Ref\n' +
      '17;25.01.2026 12:00;Köln;1.234,50;2;007\n17;26.01.2026 12:00;Bonn;n/a;1;008\n' +
      '18;26.01.2026 13:00;Köln;3,10;4;009\n19;27.01.2026 13:00;Köln;5;1;010\n',
  );
  expect(input).toMatchObject({ visitor: 'customer_id', time: 'Order Date' });
  expect(Object.entries(fields).map(([name, { type }]) => `${name} ${type}`)).toEqual([
    'customer_id text',
    'shop text',
    'amount decimal',
    'items integer',
    'ref text',
  ]);
  expect(tables.by_shop.columns).toMatchObject({ total_amount: { sum: 'amount' }, mean_items: { mean: 'items' } });
});

test('a uuid is the id where another key is the visitor, and a size is no time', async () => {
  const events = [1, 2].map((n) => ({ uuid: `e${n}`, distinct_id: 7, size: 1767614400, sent_at: 1767614400000 + n }));
  expect((await starterFor(events)).input).toMatchObject({ visitor: 'distinct_id', id: 'uuid', time: 'sent_at' });
});

test('an id that repeats is not taken, and a visitor that is a guess says so', async () => {
  const { input, text } = await starterFor([1, 2, 1, 3].map((n) => ({ id: 5, driver_id: `d${n}`, spelt: '1,5' })));
  expect(input).toEqual({ topics: ['shop-events'], visitor: 'driver_id' });
  expect(text).toMatch(/Check this one.*\n {2}visitor/);
});

const rows = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const csv = (header, count, make) => [header, ...rows(count, make)].join('\n');

test.each([
  ['an epoch named t', rows(9, (n) => ({ t: 1767614400 + n, user: 'a' })), { time: 't' }],
  ['an epoch of any name', rows(9, (n) => ({ x: 1767614400000 + n, user: 'a' })), { time: 'x' }],
  [
    "the event's own time, not that of its loading",
    rows(9, (n) => ({ user: 'a', load_time: `2026-01-06T00:00:0${n}Z`, happened: `2026-01-05T00:00:0${n}Z` })),
    { time: 'happened' },
  ],
  [
    'the finer of two times',
    rows(9, (n) => ({ user: 'a', date: '2026-01-05', seen: `2026-01-05 00:00:0${n}` })),
    { time: 'seen' },
  ],
  [
    "Mixpanel's $insert_id",
    rows(9, (n) => ({ event: 'a', properties: { time: 1767614400, distinct_id: 'd', $insert_id: `i${n}` } })),
    { visitor: 'distinct_id', time: 'properties.time', id: 'insert_id' },
  ],
  [
    'an address of any name, and never a time, as the visitor',
    rows(9, (n) => ({ time: `17/May/2015:08:05:3${n} +0000`, peer: `10.0.0.${n % 3}`, bytes: n })),
    { visitor: 'peer', time: 'time' },
  ],
  [
    'a time format, and a visitor that is not one value for most',
    csv(
      'id,click,hour,device_id,device_ip',
      30,
      (n) => `${n},${n % 2},141021${10 + (n % 9)},${n % 5 ? 'a9' : `b${n}`},c${n % 9}`,
    ),
    { visitor: 'device_ip', time: 'hour', timeFormat: 'yyMMddHH', id: 'id' },
  ],
  [
    'the order of dates in JSON',
    ['03/04/2026 1:05 PM', '03/14/2026 11:05 AM'].map((at) => ({ user: 'a', at })),
    { timeFormat: 'M/d/yyyy h:mm a' },
  ],
  [
    'a batch, with the visitor around it',
    rows(3, (n) => ({ device_id: `d${n}`, events: rows(2, () => ({ name: 'tap', ts: 1767614400 })) })),
    { split: 'events', visitor: 'device_id', time: 'ts' },
  ],
  ['events without a visitor', [{ user_id: 'a' }, { url: '/' }], { visitor: 'user_id', anonymous: true }],
])('it finds %s', async (_, sample, input) => {
  expect((await starterFor(sample)).input).toMatchObject(input);
});

test('codes are not averaged, whatever they are called', async () => {
  const sample = csv('ip,app,os,channel,click_time,is_attributed,load_ms', 30, (n) =>
    [n % 7, n % 3, 13 + (n % 4), 100 + n, '2017-11-07 09:30:38', n % 2, 50 * n].join(),
  );
  const { tables } = await starterFor(sample);
  expect(Object.keys(tables.by_app.columns)).toEqual(['events', 'visitors', 'total_is_attributed', 'mean_load_ms']);
});

test('where nothing tells visitors apart, the pipeline has no visitor and no visits', async () => {
  const { input, tables } = await starterFor(
    csv('date,city,amount', 6, (n) => `2026-01-0${n + 1},${n % 2 ? 'Bern' : 'Bonn'},5`),
  );
  expect(input).toEqual({ topics: ['shop-events'], time: 'date' });
  expect(Object.keys(tables)).toEqual(['by_city']);
});

test('whatever the keys are called, the starter compiles and takes its sample', async () => {
  const awkward = ['not', 'null', 'events', 'xmin', 'window_end', '__proto__', 'a: #b', 'e\u0301', '1', 'é'.repeat(80)];
  const key = fc.oneof(
    fc.constantFrom(...awkward, 'url', 'ua', 'Total'),
    fc.string({ unit: 'grapheme', maxLength: 4 }),
  );
  const value = fc.oneof(
    fc.constantFrom(
      'a',
      '1,5',
      '007',
      1.5,
      -2,
      1e30,
      true,
      null,
      [],
      { x: 1, 'y.z': 2 },
      '{"a":1}',
      [{ key: 'k', value: 1 }],
      [{ name: 'n', price: 2 }],
    ),
  );
  const event = fc.array(fc.tuple(key, value), { maxLength: 8 }).map((entries) => ({
    ...Object.fromEntries(entries),
    visitor_id: 'ann',
  }));
  await fc.assert(
    fc.asyncProperty(
      fc.array(event, { minLength: 1, maxLength: 3 }),
      async (events) => void (await starterFor(events)),
    ),
    { seed: 1, numRuns: 60 },
  );
});
