import { eventually, sites } from './site';

const NOON = Date.UTC(2026, 0, 5, 12);
const RATES = { file: 'rates.csv', key: 'currency', fields: { usd: 'decimal' } };
const FIELDS = { currency: 'text', rate: { type: 'decimal', lookup: 'rates.usd', by: 'currency' } };
const tablesBy = (groupBy) => ({ t: { groupBy, window: { tumbling: '1h' }, columns: { total: { sum: 'rate' } } } });
const ordersOf = (sku, timestamp) =>
  Array.from({ length: 40 }, (_, index) => ({ uuid: `v${index}`, sku, currency: 'EUR', timestamp }));
const newSite = sites();

function siteWithTopic() {
  const site = newSite({ tables: {} });
  const topic = `${site.name}-products`;
  site.file('rates.csv', 'currency,usd\nEUR,1\n');
  site.define({
    lookups: { rates: RATES, products: { topic, fields: { category: 'text' } } },
    fields: { ...FIELDS, sku: 'text', category: { type: 'text', lookup: 'products.category', by: 'sku' } },
    flushEvery: '200ms',
    tables: tablesBy(['category']),
  });
  const put = (partition, versions) => {
    const records = versions.map(([key, category, timestampMs]) => {
      return { key: Buffer.from(key), value: JSON.stringify({ category }), timestampMs };
    });
    return site.log.append([{ topic, partition, records }]);
  };
  const create = () => site.log.createTopics([{ topic, partitions: 2, settings: { 'cleanup.policy': 'compact' } }]);
  return { site, topic, put, create };
}

test('two threads read one copy of a topic, follow it, and follow a changed file', async () => {
  const { site, put, create } = siteWithTopic();
  const totals = async () => {
    const rows = await site.sql('select category, sum(total)::float as total from $schema.t group by 1');
    return Object.fromEntries(rows.map(({ category, total }) => [category, total]));
  };
  await create();
  await put(0, [
    ['p', 'toys', NOON],
    ['p', 'games', NOON + 2000],
    ['bad', {}, NOON],
  ]);
  await site.send([...ordersOf('p', NOON + 1000), ...ordersOf('p', NOON + 3000)], '--partitions', '4');
  const worker = site.start('run', ['--threads', '2']);
  await eventually(async () => expect(await totals()).toEqual({ toys: 40, games: 40 }));

  // The record after it is logged only once the version has been stored.
  await put(1, [
    ['q', 'books', NOON],
    ['bad', {}, NOON],
  ]);
  await eventually(() => expect(worker.stderr).toContain('skips offset 1 of'));
  await site.send(ordersOf('q', NOON + 4000));
  await eventually(async () => expect(await totals()).toEqual({ toys: 40, games: 40, books: 40 }));

  site.file('rates.csv', 'currency,usd\nEUR,2\n');
  expect(await site.windrow('apply')).toContain('lookups.rates.file: was rates.csv');
  await site.send(ordersOf('q', NOON + 7_200_000));
  await eventually(async () => expect(await totals()).toEqual({ toys: 40, games: 40, books: 120 }));
  const { code, stderr } = await worker.stop();
  expect(code).toBe(0);
  expect(stderr.match(/skips offset/g)).toHaveLength(2);

  const [rebuilt, tuned] = await Promise.all([site.start('rebuild', ['t']).ended, site.windrow('tune', '--json')]);
  expect(rebuilt).toMatchObject({ code: 0, stderr: expect.stringMatching(/Warning: \S+ is compacted/) });
  expect(await totals()).toEqual({ toys: 80, games: 80, books: 160 });
  expect(JSON.parse(tuned).sample.outcomes.accepted).toBe(160);
}, 120_000);

test('a topic that is missing, or past the limit, stops a worker with advice', async () => {
  const { site, put, create } = siteWithTopic();
  await site.send(ordersOf('p', NOON));
  const run = () => site.start('run', ['--drain', '--lookup-mb', '1']).ended;
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining('lookup products does not exist') });
  await create();
  await put(
    0,
    Array.from({ length: 20_000 }, (_, index) => [`key${index}`, 'toys', NOON]),
  );
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringMatching(/limit of 1 MiB.*Raise --lookup-mb/) });
});

test('commands without Kafka read a file, and refuse a topic by name', async () => {
  const { site, topic } = siteWithTopic();
  const file = site.file('orders.json', JSON.stringify(ordersOf('p', NOON)));
  for (const [command, ...flags] of [['preview'], ['tune'], ['send', '--topic', topic]]) {
    const ended = await site.start(command, [file, ...flags]).ended;
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringMatching(/lookup products|a lookup's topic/) });
  }
  site.define({ lookups: { rates: RATES }, fields: FIELDS, tables: tablesBy(['rate']) });
  expect(JSON.parse(await site.windrow('preview', file, '--format', 'ndjson'))).toMatchObject({ total: '40' });
  expect(JSON.parse(await site.windrow('tune', file, '--json')).sample.outcomes.accepted).toBe(40);
});
