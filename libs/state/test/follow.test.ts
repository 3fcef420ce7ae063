import { setImmediate } from 'node:timers/promises';
import { MemoryCluster } from '@windrow/log';
import { follow, MemoryStore, restore } from '@windrow/state';
import { ManualClock } from '@windrow/testing';

const HOUR_MS = 3_600_000;
const changelog = { topic: 'changelog', partition: 0 };
const settings = { 'cleanup.policy': 'compact', 'delete.retention.ms': String(2 * HOUR_MS) };

let clock, cluster, log, store;

beforeEach(async () => {
  clock = new ManualClock(0);
  cluster = new MemoryCluster(clock);
  log = cluster.connect();
  store = new MemoryStore();
  await log.createTopics([{ topic: changelog.topic, partitions: 1, settings }]);
});

const writeOf = (entries) => [
  { ...changelog, records: Object.entries(entries).map(([key, value]) => ({ key: Buffer.from(key), value })) },
];

function start(instance = 'one') {
  const stopping = new AbortController();
  const replica = { store, log, clock, changelog, instance, signal: stopping.signal };
  const ended = follow(replica, () => undefined).catch((error) => error.message);
  return { ended, stop: () => (stopping.abort(), ended) };
}

async function stored() {
  await setImmediate();
  const entries = {};
  for await (const [key, value] of store.scan(Buffer.of(1), Buffer.of(255))) entries[String(key)] = String(value);
  return entries;
}

test('it takes in what is committed, and nothing that is open or aborted', async () => {
  start();
  await (await log.fence('task')).commit(writeOf({ a: '1', b: '1' }));
  const dying = cluster.connect({
    beforeStep: ({ kind }) => (kind === 'end' ? Promise.reject(new Error('Died.')) : undefined),
  });
  await expect((await dying.fence('task')).commit(writeOf({ a: 'aborted', c: 'aborted' }))).rejects.toThrow('Died.');
  expect(await stored()).toEqual({ a: '1', b: '1' });
  await (await log.fence('task')).commit(writeOf({ b: null, d: '2' }));
  expect(await stored()).toEqual({ a: '1', d: '2' });
});

test('a standby of a changelog that stands still for hours is still good for a restore', async () => {
  await log.append(writeOf({ a: '1' }));
  const standby = start();
  for (await setImmediate(); clock.nowMs() < 3 * HOUR_MS; await setImmediate()) clock.moveTo(clock.nowMs() + 60_000);
  expect(await standby.stop()).toBeUndefined();
  const onProgress = jest.fn();
  await restore({ store, log, clock, changelog, instance: 'one', signal: new AbortController().signal, onProgress });
  expect(onProgress.mock.calls).toEqual([[{ restoredOffsets: 0, totalOffsets: 1 }]]);
});

test('a standby that was frozen while tombstones expired starts over', async () => {
  await log.append(writeOf({ a: '1', b: '1' }));
  let thaw;
  const frozen = new Promise((resolve) => (thaw = resolve));
  const batch = store.batch.bind(store);
  store.batch = () => {
    const { add, write } = batch();
    return { add, write: () => write().then(() => frozen) };
  };
  const standby = start();
  expect(await stored()).toEqual({ a: '1', b: '1' });
  await log.append([...writeOf({ a: null }), ...writeOf({ c: '1' })]);
  clock.moveTo(3 * HOUR_MS);
  cluster.compact(changelog.topic, { dropTombstones: true });
  thaw();
  expect(await standby.ended).toContain('starts over');
  start();
  expect(await stored()).toEqual({ b: '1', c: '1' });
});

test('a store of another instance is wiped first', async () => {
  await log.append(writeOf({ a: '1' }));
  const standby = start('other');
  await stored();
  await standby.stop();
  await log.deleteTopics([changelog.topic]);
  await log.createTopics([{ topic: changelog.topic, partitions: 1, settings }]);
  await log.append(writeOf({ b: '1', c: '1' }));
  start();
  expect(await stored()).toEqual({ b: '1', c: '1' });
});

test('a store that reaches past the changelog is wiped', async () => {
  await log.append(writeOf({ a: '1', b: '1' }));
  const standby = start();
  await stored();
  await standby.stop();
  await log.deleteTopics([changelog.topic]);
  await log.createTopics([{ topic: changelog.topic, partitions: 1, settings }]);
  expect(await start().ended).toContain('starts over');
  expect(await stored()).toEqual({});
});
