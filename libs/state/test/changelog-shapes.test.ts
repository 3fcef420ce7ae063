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

test('a restore fetches ahead while it writes, but writes in order and nothing after a write that failed', async () => {
  const log = new MemoryCluster(clock).connect();
  await log.createTopics([{ topic: changelog.topic, partitions: 1, settings: { 'cleanup.policy': 'compact' } }]);
  for (const letter of 'abcd') await log.append(changes({ [letter]: letter.repeat(800_000) }));

  const store = new MemoryStore();
  const steps = [];
  let batches = 0;
  const slow = Object.create(store);
  slow.batch = () => {
    const [batch, number] = [store.batch(), ++batches];
    steps.push(`gather ${number}`);
    async function write() {
      await clock.sleep(1);
      if (number === 2) throw new Error('The disk is full.');
      await batch.write();
      steps.push(`wrote ${number}`);
    }
    return { add: (change) => batch.add(change), write };
  };
  const { signal } = new AbortController();
  const options = { log, clock, changelog, instance: 'one', signal, onProgress: () => undefined };
  const restored = () => [...'abcd'].filter((letter) => store.get(Buffer.from(letter)));

  await expect(restore({ ...options, store: slow })).rejects.toThrow('The disk is full.');
  expect(steps).toEqual(['gather 1', 'gather 2', 'wrote 1', 'gather 3']);
  expect(restored()).toEqual(['a']);
  await restore({ ...options, store });
  expect(restored()).toEqual([...'abcd']);
});
