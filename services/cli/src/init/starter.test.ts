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
  const text = starterText('shop', guessStarter(await readSample(file, conventions)), 'schema.json');
  for await (const events of eventsOfFiles(parsePipeline(text, 'starter'), [file], conventions)) {
    expect(events.filter(({ visitor }) => !visitor).map(({ json }) => String(json))).toEqual([]);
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
  expect(input).toEqual({ topics: ['shop-events'], visitor: 'anonymous_id', time: 'timestamp', id: 'message_id' });
  expect(fields).toMatchObject({
    anonymous_id: { type: 'text', from: 'anonymousId' },
    revenue: { type: 'decimal', from: 'properties.revenue' },
    properties_product_id: { type: 'text' },
    gift: { type: 'boolean' },
    zip: { type: 'text' },
    browser: { derive: 'browser', from: 'user_agent' },
  });
  expect(Object.keys(fields).filter((name) => /products|mixed/.test(name))).toEqual([]);
  expect(tables.by_event.columns.total_revenue).toEqual({ sum: 'revenue' });
  expect(tables.visits.columns.landing_page).toEqual({ first: 'url' });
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

test('a uuid is the id where another key is the visitor, and a number is a time only by its name', async () => {
  const events = [1, 2].map((n) => ({ uuid: `e${n}`, distinct_id: 7, size: 1767614400, sent_at: 1767614400000 + n }));
  expect((await starterFor(events)).input).toMatchObject({ visitor: 'distinct_id', id: 'uuid', time: 'sent_at' });
});

test('an id that repeats is not taken, and a visitor that is a guess says so', async () => {
  const { input, text } = await starterFor([1, 2, 1, 3].map((n) => ({ id: 5, driver_id: `d${n}`, spelt: '1,5' })));
  expect(input).toEqual({ topics: ['shop-events'], visitor: 'driver_id' });
  expect(text).toMatch(/Check this one.*\n {2}visitor/);
});

test('whatever the keys are called, the starter compiles and takes its sample', async () => {
  const awkward = ['not', 'null', 'events', 'xmin', 'window_end', '__proto__', 'a: #b', 'e\u0301', '1', 'é'.repeat(80)];
  const key = fc.oneof(
    fc.constantFrom(...awkward, 'url', 'ua', 'Total'),
    fc.string({ unit: 'grapheme', maxLength: 4 }),
  );
  const value = fc.oneof(fc.constantFrom('a', '1,5', '007', 1.5, -2, 1e30, true, null, [], { x: 1 }));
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
