// Needs no server.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SNOWPLOW_COLUMNS } from '@windrow/files';
import { parse } from 'yaml';
import { ROOT } from './site';

const PROGRAM = join(ROOT, 'dist/windrow.js');
const CHROME = 'Mozilla/5.0 (Windows NT 10.0) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36';
const [URL, REFERRER] = ['https://shop.example/sale/?a=1', 'https://www.google.com/'];
const directory = mkdtempSync(join(tmpdir(), 'windrow-init-'));
afterAll(() => rmSync(directory, { recursive: true }));

function shell(line) {
  const script = `windrow() { "${process.execPath}" "${PROGRAM}" "$@"; }; ${line}`;
  return spawnSync('sh', ['-c', script], { cwd: directory, encoding: 'utf8', env: { PATH: process.env.PATH } });
}

function init(make, flags = '') {
  const lines = [0, 1, 2, 3].map(make).map((it) => (typeof it === 'string' ? it : JSON.stringify(it)));
  writeFileSync(join(directory, "ann's sample"), lines.join('\n'));
  return shell(`windrow init "ann's sample" --force ${flags}`);
}

/** Runs the commands that `init` prints, as a shell reads them. `dev` needs servers, and has tests of its own. */
function follow(make, flags?) {
  const [check, preview, dev] = init(make, flags).stderr.match(/windrow .*/g) ?? [];
  expect(dev).toBe('windrow dev pipeline.yaml');
  const { status, stdout, stderr } = shell(`${check} >&2 && ${preview} --format ndjson`);
  expect({ status, stderr }).toMatchObject({ status: 0, stderr: expect.stringContaining('4 accepted') });
  expect(stderr).not.toMatch(/no column|time of sending/);
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return {
    ...parse(readFileSync(join(directory, 'pipeline.yaml'), 'utf8')),
    rowsOf: (table) => rows.filter(({ _table }) => _table === table),
  };
}

test("Segment's batches", () => {
  const { input, rowsOf } = follow((n) => ({
    batch: [
      {
        messageId: `m${n}`,
        ...[{ anonymousId: 'a' }, { anonymousId: 'a', userId: 'u' }, { userId: 'u' }, {}][n],
        type: n ? 'track' : 'page',
        ...(n && { event: 'Order', properties: { revenue: 5, products: [{ sku: 's', price: 2.5, quantity: 2 }] } }),
        timestamp: `2026-01-05T12:00:0${n}Z`,
        context: { page: { url: URL, referrer: REFERRER }, userAgent: CHROME },
      },
    ],
  }));
  expect(input).toMatchObject({ split: 'batch', anonymous: true, id: 'message_id' });
  expect(rowsOf('by_event')).toMatchObject([{ event: 'Order', visitors: 2, total_revenue: '15' }, { event: 'page' }]);
  expect(rowsOf('items')).toMatchObject([{ item: 's', units: 6, worth: '15' }]);
  expect(rowsOf('visits')[0]).toMatchObject({
    visitor: 'a',
    events: 2,
    landing_page: '/sale',
    came_from: 'google.com',
  });
});

test("GA4's export to BigQuery", () => {
  const { fields, rowsOf } = follow((n) => ({
    event_date: '20260105',
    event_timestamp: `176761440${n}000000`,
    event_name: 'purchase',
    event_params: [
      { key: 'page_location', value: { string_value: URL, int_value: null } },
      { key: 'engagement_time_msec', value: { int_value: '100' } },
      { key: 'value', value: n % 2 ? { int_value: '3' } : { double_value: 2.5 } },
    ],
    user_pseudo_id: '123.456',
    user_first_touch_timestamp: '1767000000000000',
    ecommerce: { purchase_revenue: 10 },
    items: [{ item_id: '1', item_name: 'Hat', price: 5, quantity: '2' }],
  }));
  expect(fields.url.from).toBe('event_params[key=page_location].value.string_value');
  expect(fields.value.from).toHaveLength(2);
  expect(rowsOf('visits')).toMatchObject([
    {
      user_pseudo_id: '123.456',
      total_purchase_revenue: '40',
      mean_engagement_time_msec: '100',
      landing_page: '/sale',
    },
  ]);
  expect(rowsOf('items')).toMatchObject([{ item: 'Hat', worth: '40' }]);
});

test("Snowplow's enriched TSV", () => {
  const make = (n) => {
    const event = {
      etl_tstamp: `2026-01-06 00:00:0${n}.000`,
      collector_tstamp: `2026-01-05 13:00:0${n}.000`,
      derived_tstamp: `2026-01-05 12:00:0${n}.000`,
      event_id: `e${n}`,
      event_name: 'page_view',
      domain_userid: 'd',
      page_url: URL,
      page_title: '"Hats", and more',
      contexts: JSON.stringify({
        schema: 'c',
        data: [{ schema: 'iglu:com.x/web_page/jsonschema/1-0-0', data: { id: 'p' } }],
      }),
    };
    return SNOWPLOW_COLUMNS.map((name) => event[name]).join('\t');
  };
  expect(init(make)).toMatchObject({ status: 1, stderr: expect.stringMatching(/no header.*--columns snowplow/) });
  const { input, rowsOf } = follow(make, '--columns snowplow');
  expect(input).toMatchObject({ visitor: 'domain_userid', time: 'derived_tstamp', id: 'event_id' });
  expect(rowsOf('pages')).toMatchObject([{ window_start: '2026-01-05T12:00:00.000Z', page: '/sale', events: 4 }]);
});

test("PostHog's events, with their properties in a string", () => {
  const { input, rowsOf } = follow((n) => ({
    event: '$pageview',
    distinct_id: 'd',
    timestamp: '2026-01-05T12:00:00Z',
    properties: JSON.stringify({ $insert_id: `i${n}`, $current_url: URL, $referrer: '$direct', revenue: 1.5 }),
  }));
  expect(input).toMatchObject({ visitor: 'distinct_id', id: 'insert_id' });
  expect(rowsOf('visits')).toMatchObject([{ landing_page: '/sale', came_from: null, total_revenue: '6' }]);
});

test.each([
  [
    'an access log',
    (n) => `10.0.0.1 - - [17/May/2015:08:05:3${n} +0000] "GET /a/ HTTP/1.1" 200 5 "${REFERRER}" "${CHROME}"`,
  ],
  [
    'an access log in JSON',
    (n) => ({
      time: `17/May/2015:08:05:3${n} +0000`,
      remote_ip: '10.0.0.1',
      request: 'GET /a HTTP/1.1',
      response: 200,
      referrer: REFERRER,
    }),
  ],
])('%s', (_, make) => {
  const { input, rowsOf } = follow(make);
  expect(input.visitor).toMatch(/^remote_/);
  expect(rowsOf('visits')).toMatchObject([{ events: 4, landing_page: '/a', came_from: 'google.com' }]);
});

test('a CSV file with no header, and local times', () => {
  const make = (n) => `${n};ann;03/04/2026 12:0${n}`;
  expect(init(make)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/:1: The file has no header.*--columns/),
  });
  const { stderr } = init(make, "--columns ',User ID,when'");
  expect(stderr).toContain('is ambiguous. Add --date-order');
  expect(stderr).not.toContain('windrow preview');
  const { rowsOf } = follow(make, "--columns ',User ID,when' --date-order dmy --time-zone Asia/Shanghai");
  expect(rowsOf('totals')).toMatchObject([{ window_start: '2026-04-03T04:00:00.000Z', events: 4 }]);
});

test('preview names an invalid row, and counts those without a time, also in a file that is otherwise plain', () => {
  follow((n) => `ann,2026-01-05,${n}`, '--columns user,date,items');
  const preview = (rows) => shell(`printf 'user,date,items\\n${rows}' | windrow preview pipeline.yaml -`).stderr;
  expect(preview('a,2026-01-05,1\\na,2026-01-05,x')).toContain('standard input:3: invalid: The field items');
  expect(preview('a,2026-01-05,1\\na,,1')).toContain('No date in 1 event');
});
