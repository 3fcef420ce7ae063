import { ByteWriter, readScalar } from '@windrow/bytes';
import { MemoryCluster } from '@windrow/log';
import { lookupTables, lookupTopicSpecs, SteppedLookups } from '@windrow/lookups';
import { compilePipeline } from '@windrow/pipeline';
import { ManualClock } from '@windrow/testing';
import { RegistryClient, RegistryDecoder, SchemaCache } from '../src';
import { captured, serveCaptures } from './captured-registry';

const PLAN = compilePipeline({
  name: 'shop',
  input: { topics: ['events'], visitor: 'uuid', split: 'batch' },
  lookups: { orders: { topic: 'orders', fields: { city: { type: 'text', from: 'place.city' } } } },
  tables: { totals: { groupBy: [], window: { tumbling: '1h' }, columns: { events: { count: 'events' } } } },
});

test.each([
  ['prefix', 'avro'],
  ['header', 'protobuf'],
])("a lookup's record with a %s for %s gives its own fields, and not the input's", async (framing, format) => {
  const registry = await serveCaptures();
  const clock = new ManualClock(0);
  const log = new MemoryCluster(clock).connect();
  const key = new ByteWriter().text('o1');
  await log.createTopics(lookupTopicSpecs(PLAN));
  await log.append([
    { topic: 'orders', partition: 0, records: [{ key: key.copy(), ...captured('python', framing, format) }] },
  ]);
  const schemas = new SchemaCache(new RegistryClient(registry.url), clock);
  const openFrames = async (plan) => new RegistryDecoder(schemas, plan);
  const lookups = new SteppedLookups(PLAN, { log, clock, openFrames, onWarning: () => undefined });
  await lookups.catchUp().finally(registry.stop);

  const { table } = lookupTables(PLAN, lookups.shared).get('orders');
  table.values.position = table.find(key, 0, key.length, 0);
  expect(readScalar(table.values)).toBe('Oslo');
});
