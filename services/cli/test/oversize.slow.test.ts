import { randomBytes } from 'node:crypto';
import { inputTopic, internalTopics, REQUIRED_SETTINGS } from '@windrow/topics';
import { CompressionCodecs, CompressionTypes, Kafka, logLevel } from 'kafkajs';
import { sites } from './site';

const NOON = Date.UTC(2026, 0, 5, 12);
const open = sites();
/** Kafka's limit is on a batch as it was compressed. */
const incompressible = (bytes) => randomBytes(bytes).toString('base64url').slice(0, bytes);
const totals = { groupBy: [], window: { tumbling: '1d' }, columns: { revenue: { sum: 'revenue' } } };

/** With only the settings that the manual requires, and so with Kafka's default `max.message.bytes`. */
function makeTopicsByHand(site) {
  const topics = Object.entries(internalTopics(site.name, 1));
  return site.log.createTopics(
    topics.map(([role, { topic, partitions }]) => ({ topic, partitions, settings: REQUIRED_SETTINGS[role] })),
  );
}

test.each(["Windrow's own", 'made by hand'])(
  "one visitor's 34 open sessions of 131 kB URLs are all counted, and can be forgotten: topics %s",
  async (topics) => {
    const columns = { events: { count: 'events' }, entry: { first: 'url' }, exit: { last: 'url' } };
    const visits = { groupBy: ['uuid'], window: { session: '30m', grace: '24h' }, columns };
    const site = open({ partitions: 1, fields: { url: 'text' }, tables: { visits } });
    if (topics === 'made by hand') await makeTopicsByHand(site);
    const visit = (n) => ({ uuid: 'ann', timestamp: NOON + n * 31 * 60_000, url: incompressible(131_000) });
    await site.send(Array.from({ length: 34 }, (_, n) => visit(n)));
    await site.windrow('run', '--drain');

    // A worker with an empty directory restores the sessions from the changelog, and adds to the first.
    await site.send([visit(0), { ...visit(33), uuid: 'bob' }]);
    site.env.WINDROW_STATE_DIR += '-new';
    await site.windrow('run', '--drain');
    const summary = () =>
      site.sql(`select uuid, count(*)::int as sessions, sum(events)::int as events, min(length(entry || exit)) as length
                from $schema.visits group by uuid order by uuid`);
    const bob = { uuid: 'bob', sessions: 1, events: 1, length: 262_000 };
    expect(await summary()).toEqual([{ uuid: 'ann', sessions: 34, events: 35, length: 262_000 }, bob]);

    site.start('run');
    await site.windrow('forget', 'ann');
    expect(await summary()).toEqual([bob]);
  },
);

test('with topics made by hand, events of 1.5 MB and 17 MB are listed with their bytes cut, and the next counts', async () => {
  const site = open({ partitions: 1, fields: { revenue: 'decimal' }, tables: { totals } });
  await Promise.all([makeTopicsByHand(site), site.log.createTopics([inputTopic(site.topic, 1)])]);
  const values = [incompressible(1_500_000), incompressible(17_000_000), '{"uuid":"ann","revenue":5}'];
  for (const value of values) await site.log.append([{ topic: site.topic, partition: 0, records: [{ value }] }]);
  await site.windrow('run', '--drain');
  expect(await site.sql('select revenue::int from $schema.totals')).toEqual([{ revenue: 5 }]);
  expect(await site.sql('select detail from $schema.rejects order by source_offset')).toEqual([
    { detail: 'The event has 1500000 bytes; the limit is 1048576.' },
    { detail: 'The event has 17000000 bytes; the limit is 1048576.' },
  ]);
  const reader = site.log.reader({ topic: `${site.name}-rejects`, partition: 0 });
  const [first] = (await reader.fetch(0, { waitMs: 500, maxBytes: 1 << 20 })).batches;
  await reader.close();
  const kept = first.bytes.toString('latin1', first.valueStarts[0], first.valueEnds[0]);
  expect([kept.length > 1_000_000, values[0].startsWith(kept)]).toEqual([true, true]);
  expect(first.headers()[0].truncated_from_bytes).toBe('1500000');
});

test("when one table's key passes 2,500 bytes, only that table refuses the event", async () => {
  const pages = { ...totals, groupBy: ['url'] };
  const site = open({ partitions: 1, fields: { url: 'text', revenue: 'decimal' }, tables: { pages, totals } });
  const events = [2500, 2501].map((bytes) => ({
    uuid: 'ann',
    timestamp: NOON,
    url: incompressible(bytes),
    revenue: 5,
  }));
  const file = site.file('events.ndjson', events.map((event) => JSON.stringify(event)).join('\n'));
  const detail = 'The groupBy fields of pages take 2501 bytes; the limit is 2500.';
  expect((await site.start('send', [file]).ended).stderr).toContain(`events.ndjson:2: left out of pages: ${detail}`);
  await site.windrow('run', '--drain');
  expect(await site.sql('select revenue::int from $schema.totals')).toEqual([{ revenue: 10 }]);
  expect(await site.sql('select length(url), revenue::int from $schema.pages')).toEqual([{ length: 2500, revenue: 5 }]);
  expect(await site.sql('select reason, table_name, detail from $schema.rejects')).toEqual([
    { reason: 'invalid', table_name: 'pages', detail },
  ]);
});

/** A zstd frame of the bytes, in which each long run of one byte is a block of its own. */
function zstdOfRuns(bytes) {
  const parts = [Buffer.from('28b52ffd0058', 'hex')];
  for (let start = 0; start < bytes.length; start += 1 << 17) {
    const block = bytes.subarray(start, start + (1 << 17));
    const [isRun, isLast] = [block.equals(Buffer.alloc(block.length, block[0])), start + block.length === bytes.length];
    const header = Buffer.alloc(3);
    header.writeUIntLE(block.length * 8 + (isRun ? 2 : 0) + (isLast ? 1 : 0), 0, 3);
    parts.push(header, isRun ? block.subarray(0, 1) : block);
  }
  return Buffer.concat(parts);
}

test('a zstd batch that unpacks to 130 MiB is listed in rejects, and the next event counts', async () => {
  const site = open({ partitions: 1, fields: { revenue: 'decimal' }, tables: { totals } });
  await site.log.createTopics([inputTopic(site.topic, 1)]);
  CompressionCodecs[CompressionTypes.ZSTD] = () => ({ compress: async ({ buffer }) => zstdOfRuns(buffer) });
  const producer = new Kafka({ brokers: site.env.KAFKA_BROKERS.split(','), logLevel: logLevel.NOTHING }).producer();
  await producer.connect();
  const messages = [{ value: Buffer.alloc(130 << 20, ' ') }, { value: '{}' }];
  await producer.send({ topic: site.topic, compression: CompressionTypes.ZSTD, messages });
  await producer.disconnect();
  await site.send([{ uuid: 'ann', revenue: 5 }]);

  await site.windrow('run', '--drain');
  expect(await site.sql('select revenue::int from $schema.totals')).toEqual([{ revenue: 5 }]);
  const detail = expect.stringMatching(/The batch at offsets 0 to 1 cannot be read. It expands past 134217728 bytes/);
  expect(await site.sql('select detail from $schema.rejects')).toEqual([{ detail }, { detail }]);
  expect((await site.status()).events).toMatchObject({ read: 3, invalid: 2, accepted: 1 });
});
