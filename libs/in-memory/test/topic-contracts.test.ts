import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compilePipeline } from '@windrow/pipeline';
import { z } from 'zod';
import { PipelineDriver } from '../src/pipeline-driver';

const NOON = Date.UTC(2026, 0, 5, 12);
const NOT_UTF8 = Buffer.from([0x7b, 0xff, 0x00]);
const LONG_URL = { uuid: 'ann', url: 'x'.repeat(2600), timestamp: NOON };
let driver;

beforeAll(async () => {
  const columns = { views: { count: 'events' }, stay: { mean: 'seconds' }, page: { first: 'url' } };
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid' },
    partitions: 1,
    fields: { url: 'text', seconds: 'decimal' },
    tables: {
      pages: { groupBy: ['url'], window: { tumbling: '1m' }, columns },
      visits: { groupBy: ['uuid'], window: { session: '30m' }, columns },
    },
  });
  driver = await PipelineDriver.open(plan, { nowMs: NOON + 3_600_000 });
  const view = (afterMs) => ({ uuid: 'ann', url: '/', seconds: 1.5, timestamp: NOON + afterMs });
  for (const events of [[view(0), NOT_UTF8, LONG_URL], [view(600_000)], [view(1)]]) {
    await driver.send(events);
    await driver.drain();
  }
  await driver.forget('ann');
});

test('every kind of summary record fits the published schema', () => {
  const schema = JSON.parse(readFileSync(join(__dirname, '../../../topics/schemas/summary.schema.json'), 'utf8'));
  const records = driver.cluster.records({ topic: 'shop-summary', partition: 0 }).map(({ value }) => JSON.parse(value));
  expect(new Set(records.map(({ op }) => op))).toEqual(
    new Set(['define', 'set', 'add', 'delete', 'reject', 'forget', 'commit']),
  );
  const contract = z.fromJSONSchema(schema);
  expect(records.filter((record) => !contract.safeParse(record).success)).toEqual([]);
  expect(contract.safeParse({ version: 1, op: 'set' }).success).toBe(false);
});

test('the rejects topic has invalid events as they came, and late ones as the fields that were kept', () => {
  const [garbled, oversized, late] = driver.cluster.records({ topic: 'shop-rejects', partition: 0 });
  expect(garbled.value).toEqual(NOT_UTF8);
  expect(garbled.headers).toMatchObject({
    version: '1',
    reason: 'invalid',
    source_topic: 'clicks',
    source_offset: '1',
  });
  expect(JSON.parse(oversized.value)).toMatchObject({ uuid: 'ann', url: LONG_URL.url });
  expect(oversized.headers.table_name).toBe('pages');
  expect(oversized.headers.detail).toBe('The groupBy fields of pages take 2600 bytes; the limit is 2500.');
  expect(late.headers).toMatchObject({ reason: 'late', table_name: 'pages', source_offset: '4' });
  expect(JSON.parse(late.value)).toEqual({
    timestamp: '2026-01-05T12:00:00.001Z',
    uuid: 'ann',
    url: '/',
    seconds: '1.5',
  });
});
