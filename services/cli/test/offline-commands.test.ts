import { sites } from './site';

const SHOP = {
  fields: { url: 'text', n: 'integer' },
  tables: {
    pages: { groupBy: ['url'], window: { tumbling: '1h' }, columns: { total: { sum: 'n' } } },
    visits: { groupBy: ['uuid'], window: { session: '30m' }, columns: { views: { count: 'events' } } },
  },
};
const CSV = `uuid,url,n,timestamp
ann,"=1+1,2",-5,2026-01-05T15:00:00Z
ann,/,2,2026-01-05T12:40:00Z
ann,/,many,2026-01-05T12:41:00Z
ann,/,1,2026-01-05T12:00:00Z
ann,/,1,2026-01-05T12:20:00Z
`;
const newSite = sites();

test('preview takes events in any order, prints rows in key order, and names invalid events by line', async () => {
  const site = newSite(SHOP);
  const { code, stdout, stderr } = await site.start('preview', [site.file('a.csv', CSV), '--table', 'visits']).ended;
  expect(code).toBe(0);
  expect(stdout.split('\n')).toEqual([
    'visits: 2 rows',
    'window_start              window_end                uuid  views',
    '2026-01-05T12:00:00.000Z  2026-01-05T12:40:00.000Z  ann       3',
    '2026-01-05T15:00:00.000Z  2026-01-05T15:00:00.000Z  ann       1',
    '',
    '',
  ]);
  expect(stderr).toMatch(/^a\.csv:4: invalid: .*many.*\nRead 5 events: 4 accepted, 0 filtered, 1 invalid/);
});

test('preview keeps text as text in CSV, and numbers as numbers', async () => {
  const site = newSite(SHOP);
  expect(await site.windrow('preview', site.file('a.csv', CSV), '--table', 'pages', '--format', 'csv')).toBe(
    'window_start,window_end,url,total\n' +
      '2026-01-05T12:00:00.000Z,2026-01-05T13:00:00.000Z,/,4\n' +
      `2026-01-05T15:00:00.000Z,2026-01-05T16:00:00.000Z,"'=1+1,2",-5\n`,
  );
});

test('preview stops at event ids that a spreadsheet has rounded, which would pass for duplicates', async () => {
  const fields = { ...SHOP.fields, order: { type: 'text', from: 'order_no' } };
  const site = newSite({ ...SHOP, input: { id: 'order' }, fields });
  const file = site.file('a.csv', 'uuid,order_no\nann,1.23457E+18\nann,1.23457E+18\n');
  const { code, stderr } = await site.start('preview', [file]).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining('a.csv:2: A spreadsheet has rounded this order_no')]);
});

test('check describes a good file', async () => {
  expect(await newSite(SHOP).windrow('check')).toMatch(/is valid.*\n.*pages: tumbling 1h, by url\n/);
});

test.each([
  ['check', [], { ...SHOP, flushEvry: '1s' }, /pipeline\.json:1:\d+: .*"flushEvery"/],
  ['preview', ['missing.csv'], SHOP, /Cannot read missing\.csv/],
  ['preview', ['pipeline.json', '--table', 'visit'], SHOP, /Did you mean "visits"/],
  ['preview', ['pipeline.json', '--format', 'csv'], SHOP, /Add --table/],
  ['run', ['--threads', '0'], SHOP, /whole number from 1/],
  ['run', [], SHOP, /set KAFKA_BROKERS/],
  ['serve', [], SHOP, /set DATABASE_URL/],
  ['stauts', [], SHOP, /Did you mean status/],
])('a wrong call of %s %j exits with 2 and says why', async (command, args, definition, message) => {
  const site = newSite(definition, { KAFKA_BROKERS: undefined, DATABASE_URL: undefined });
  expect(await site.start(command, args).ended).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('tune charts each table, prints YAML to paste, and names a wrong call', async () => {
  const site = newSite(SHOP);
  const lines = (await site.windrow('tune', site.file('a.csv', CSV), '--windows', '1d')).split('\n');
  expect(lines).toContain('Read 5 events: 4 accepted, 0 filtered, 1 invalid, 0 duplicate.');
  expect(lines).toContainEqual(expect.stringMatching(/^\* 1h +1 +█{6} /));
  expect(lines).toContainEqual(expect.stringMatching(/^ {2}1d +2 +█{12} /));
  expect(lines).toContain('  Keep it as it is. It takes 1,000 events to judge, and the table got 4.');
  expect(lines).toContain('    window: { session: 30m, grace: 1m }');

  const { code, stderr } = await site.start('tune', ['a.csv', '--windows', '5min']).ended;
  expect([code, stderr]).toEqual([2, expect.stringContaining('such as 30m')]);
});

describe('a file that is large enough for a thread of its own', () => {
  const rows = Array.from({ length: 40_000 }, (_, n) => `v${n % 7},/é,${n},2026-01-05T12:00:00Z,${'x'.repeat(1000)}\n`);
  const preview = (...more) => {
    const site = newSite(SHOP);
    const file = site.file('a.csv', ['uuid,url,n,timestamp,unread\n', ...rows, ...more].join(''));
    return site.start('preview', [file, '--table', 'pages', '--format', 'csv']).ended;
  };

  test('gives every row, and its notes and invalid events by line', async () => {
    const { stdout, stderr } = await preview(`ann,/,1,2026-01-05,${'x'.repeat(1 << 20)}\n`, 'Total,,9,,\n');
    expect(stdout).toContain(`,/é,${(40_000 * 39_999) / 2}\n`);
    expect(stderr).toMatch(/a\.csv:40002: invalid: The event has \d+ bytes/);
    expect(stderr).toContain('a.csv:40003: This row of totals is left out.');
  });

  test('stops at a malformed row', async () => {
    const { code, stderr } = await preview('ann,/\n');
    expect([code, stderr]).toEqual([1, expect.stringMatching(/a\.csv:40002: This row has 2 cells[^\n]*\n$/)]);
  });
});

test('a spread in a module keeps its meaning, and its objects share a hidden class', async () => {
  const site = newSite(SHOP);
  site.pipelineFile = site.file(
    'a.ts',
    `require('node:v8').setFlagsFromString('--allow-natives-syntax');
     const add = (event: object) => ({ ...event, page: 1 });
     const events = Array.from({ length: 100 }, () => add(JSON.parse('{"__proto__":{"b":1},"page":0,"a":2}')));
     console.log(JSON.stringify([events[99], add(null), eval('%HaveSameMap(events[98], events[99])')]));
     export default ${JSON.stringify({ name: 'a', input: { topics: ['a'], visitor: 'uuid' }, ...SHOP })};`,
  );
  expect(await site.windrow('check')).toContain('[{"__proto__":{"b":1},"page":1,"a":2},{"page":1},true]\n');
});
