import { MemoryCluster } from '@windrow/log';
import { systemClock as clock } from '@windrow/runtime';
import { MemoryStore, restore } from '@windrow/state';

const changelog = { topic: 'changelog', partition: 0 };
const changes = (entries) => [
  { ...changelog, records: Object.entries(entries).map(([key, value]) => ({ key: Buffer.from(key), value })) },
];

async function compacted(log, cluster) {
  for (const entries of [{ a: '1', b: '1' }, { a: '2', c: '1' }, { b: null }]) await log.append(changes(entries));
  cluster.compact(changelog.topic, { dropTombstones: true });
}

async function committed(log) {
  await (await log.fence('task')).commit(changes({ a: '1' }));
}

async function aborted(log, cluster) {
  await committed(log);
  const dying = cluster.connect({
    beforeStep: ({ kind }) => (kind === 'end' ? Promise.reject(new Error()) : undefined),
  });
  await expect((await dying.fence('task')).commit(changes({ a: '2', b: '2' }))).rejects.toThrow();
  await log.fence('task');
}

test.each([
  ['is empty', () => undefined, []],
  ['is one record long', (log) => log.append(changes({ a: '1' })), ['a=1']],
  ['is compacted, with gaps at both ends', compacted, ['a=2', 'c=1']],
  ['ends in a commit marker', committed, ['a=1']],
  ['ends in an aborted transaction and its marker', aborted, ['a=1']],
])('the restore of a changelog that %s ends, with the right state', async (_, write, expected) => {
  const cluster = new MemoryCluster(clock);
  const log = cluster.connect();
  await log.createTopics([{ topic: changelog.topic, partitions: 1, settings: { 'cleanup.policy': 'compact' } }]);
  await write(log, cluster);

  const store = new MemoryStore();
  const { signal } = new AbortController();
  await restore({ store, log, clock, changelog, instance: 'one', signal, onProgress: () => undefined });
  const entries = [];
  for await (const entry of store.scan(Buffer.from('a'), Buffer.from('z'))) entries.push(entry.join('='));
  expect(entries).toEqual(expected);
});
