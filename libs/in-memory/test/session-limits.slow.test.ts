import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

const NOON = Date.UTC(2026, 0, 5, 12);
const atSecond = (second, more = {}) => ({ uuid: 'bot', timestamp: NOON - 86_400_000 + second * 1000, ...more });

async function run(grace, events, inputPartitions = 1) {
  const columns = { events: { count: 'events' }, exit: { last: 'url' } };
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    partitions: 1,
    fields: { url: 'text' },
    tables: { visits: { groupBy: ['uuid'], window: { session: '1ms', grace }, columns } },
  });
  const driver = await PipelineDriver.open(plan, { nowMs: NOON, inputPartitions });
  await driver.send(events);
  await driver.drain();
  const refusals = driver.rejects.map(({ table_name, detail }) => `${table_name}: ${detail}`);
  return { ...(await driver.status()).tables.visits, refusals: [...new Set(refusals)] };
}

const full = (count) => Array.from({ length: count }, (_, n) => atSecond(n, { url: 'x'.repeat(256 << 10) }));

test('a visitor may have 10,000 sessions open, and then add only to those', async () => {
  const events = Array.from({ length: 10_001 }, (_, n) => atSecond(n));
  expect(await run('24h', [...events, atSecond(0), atSecond(0, { uuid: 'ann' })])).toMatchObject({
    counted: 10_002,
    refusals: ['visits: The visitor is at the limit of 10000 open sessions within the grace.'],
  });
});

test('sessions that have closed do not count towards that, whenever the commit comes', async () => {
  expect(
    await run(
      '0s',
      Array.from({ length: 10_001 }, (_, n) => atSecond(n)),
    ),
  ).toMatchObject({ counted: 10_001 });
});

test("a visitor's open sessions may take 64 MiB", async () => {
  expect(await run('24h', full(257))).toMatchObject({
    counted: 255,
    refusals: ['visits: The visitor is at the limit of 67108864 bytes of open sessions within the grace.'],
  });
});

test('and 128 MiB with those that a silent partition keeps from completing', async () => {
  expect(await run('0s', full(513), 2)).toMatchObject({
    counted: 511,
    refusals: [expect.stringContaining('134217728 bytes of sessions that the watermark has not passed')],
  });
});
