import { startQueryService } from '@windrow/query';
import { createLogger } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { Site } from './site';

const at = (seconds) => Date.UTC(2026, 0, 5, 12) + seconds * 1000;
const event = (uuid, seconds, revenue) => JSON.stringify({ uuid, timestamp: at(seconds), revenue });
const table = (tumbling) => ({ groupBy: [], window: { tumbling }, columns: { revenue: { sum: 'revenue' } } });
const PRICED = Array.from({ length: 30 }, (_, n) => event(`v${n}`, 300, `$${n}: €`));
const PRETTY = '{\r\n"timestamp": 1767614700000,\n"note": "\u001b[2J"}';
const LATIN1 = Buffer.from(event('Zoë', 300, 1), 'latin1');

let site;
const rejects = (...args) => site.start('rejects', args).ended;
const json = async (...args) => JSON.parse(await site.windrow('rejects', '--json', ...args));

beforeAll(async () => {
  site = new Site({ fields: { revenue: 'decimal' }, tables: { minutes: table('1m'), days: table('1d') } });
  await site.log.createTopics([inputTopic(site.topic, 1)]);
  const values = [
    '{"first": true}',
    ...[event('a', 300, 1), event('b', 0, 2), event('c', 61, 4)],
    ...PRICED,
    ...[PRETTY, LATIN1, '', Buffer.of(0, 0, 0, 0, 7, 2), 'x'.repeat(5 << 20), 'x'.repeat(6 << 20)],
  ];
  await site.log.append([{ topic: site.topic, partition: 0, records: values.map((value) => ({ value })) }]);
  await site.windrow('run', '--drain');
});
afterAll(() => site.close());

test('details that differ only in a value are one line, in the command and over HTTP', async () => {
  const summary = await json();
  expect(summary.total).toBe(39);
  expect(summary.kinds.slice(0, 3).map(({ count, reason, table, kind }) => [count, reason, table, kind])).toEqual([
    [30, 'invalid', null, 'The field revenue is not a number'],
    [2, 'invalid', null, 'The event has N bytes; the limit is 1048576.'],
    [2, 'late', 'minutes', 'The event is late by N ms'],
  ]);
  expect(await site.windrow('rejects')).toMatch(/^ +30 +invalid .* The field revenue is not a number$[^]*rebuild/m);

  const service = await startQueryService({
    pipeline: site.name,
    databaseUrl: site.env.DATABASE_URL,
    host: '127.0.0.1',
    port: 0,
    keys: [{ secret: 'all' }, { secret: 'one', accounts: ['acme'] }],
    logger: createLogger('silent'),
  });
  const get = (path, key = 'all') => fetch(service.url + path, { headers: { authorization: `Bearer ${key}` } });
  const read = async (query) => (await get(`/v1/rejects?${query}`)).json();
  try {
    expect(await read('limit=5')).toEqual({ ...summary, ...(await json('--list', '5')) });
    expect((await read('reason=late')).rejects.map((it) => it.source_offset).sort()).toEqual([2, 3]);
    const totals = ['table=days', 'match=%2429', 'match=%25', 'to=2026-01-01T00:00Z', 'from=2026-01-01T00:00Z'];
    expect(await Promise.all(totals.map(async (query) => (await read(query)).total))).toEqual([0, 1, 0, 0, 39]);
    for (const query of ['limit=1001', 'reason=other', 'match=%00']) expect((await read(query)).status).toBe(400);
    expect((await get('/v1/rejects', 'one')).status).toBe(403);
    expect((await (await get('/openapi.json')).json()).paths).toHaveProperty(['/v1/rejects']);
  } finally {
    await service.close();
  }
});

test('a list is newest first, and follows its filters', async () => {
  await site.sql(`update $schema.rejects set rejected_at = now() - interval '2 hours' where source_offset = 33`);
  const listed = await site.windrow('rejects', '--list', '2', '--since', '1h', '--match', 'revenue');
  expect(listed.match(/@\d+/g)).toEqual(['@32', '@31']);
});

test('an export has the original bytes, and accounts for every reject that it leaves out', async () => {
  await site.log.trim({ topic: `${site.name}-rejects`, partition: 0 }, 1);
  const run = site.start('rejects', ['--export']);
  let bytes = '';
  run.child.stdout.setEncoding('latin1').on('data', (text) => (bytes += text));
  const { stderr } = await run.ended;
  const lines = [...PRICED, PRETTY.replace('\r\n', ' ').replace('\n', ' '), LATIN1];
  expect(bytes).toBe(lines.map((line) => `${Buffer.from(line).toString('latin1')}\n`).join(''));
  expect(stderr.match(/\d+ \w+/g)).toEqual([
    '32 events',
    '1 binary',
    '1 empty',
    '2 truncated',
    '1 expired',
    '2 refused',
  ]);

  expect(await rejects('--export', '--reason', 'late')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('rebuild'),
  });
});

test('send takes an export once it is mended', async () => {
  const { stdout } = await rejects('--export', '--match', 'revenue', '--since', '1h');
  const mended = site.file('mended.ndjson', stdout.replace(/\$(\d+): €/g, '$1'));
  const sent = await site.start('send', [mended]).ended;
  expect(sent).toEqual({ code: 0, stdout: `Sent 30 events to ${site.topic}.\n`, stderr: '' });
});
