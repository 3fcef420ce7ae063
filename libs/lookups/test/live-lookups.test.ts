import { setImmediate } from 'node:timers/promises';
import { ByteWriter, readScalar } from '@windrow/bytes';
import { MemoryCluster } from '@windrow/log';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { ManualClock } from '@windrow/testing';
import { LiveLookups, lookupTables } from '../src';

const SPEC = { name: 'prices', topic: 'prices', fields: [{ name: 'n', type: 'integer', from: 'n' }] };
const PLAN = { input: {}, lookups: [SPEC] };
const TOPIC = { topic: 'prices', partitions: 1, settings: {} };

async function scene(ports = {}) {
  const clock = new ManualClock(1000);
  const cluster = new MemoryCluster(clock);
  const [producer, log] = [cluster.connect(), cluster.connect()];
  await producer.createTopics([TOPIC]);
  const lookups = new LiveLookups({ log, clock, onWarning: () => undefined, ...ports });
  const write = (key, value, partition = 0) => ({
    topic: 'prices',
    partition,
    records: [{ key: Buffer.from(key), value: typeof value === 'number' ? `{"n":${value}}` : value }],
  });
  async function pass(durationMs = 100) {
    for (let passedMs = 0; passedMs < durationMs; passedMs += 50) {
      await setImmediate();
      clock.moveTo(clock.nowMs() + 50);
    }
    await setImmediate();
  }
  /** A task that notes what it could see of the key `a` when it began, and runs until it is stopped. */
  function start(plan = PLAN) {
    const task = {
      get(key) {
        const [{ table }, text] = [lookupTables(plan, task.shared).get('prices'), new ByteWriter().text(key)];
        table.values.position = table.find(text, 0, text.length, Infinity);
        return table.values.position < 0 ? undefined : readScalar(table.values);
      },
    };
    const work = (shared, signal) => {
      task.shared = shared;
      task.atStart = task.get('a');
      return new Promise((resolve) => signal.addEventListener('abort', resolve));
    };
    lookups.use(plan, new AbortController().signal, () => undefined, work).catch((error) => (task.error = error));
    return task;
  }
  const put = (...version) => producer.append([write(...version)]);
  return { cluster, producer, log, lookups, write, put, pass, start };
}

test('tasks begin once the topic is read, share one copy, and see later versions and partitions', async () => {
  const { cluster, put, pass, start } = await scene();
  await put('a', 1);
  const [one, other] = [start(), start()];
  await pass();
  expect([one.atStart, other.atStart]).toEqual([1, 1]);
  expect(one.shared[0].memory).toBe(other.shared[0].memory);
  cluster.addPartitions('prices', 2);
  await put('a', 2);
  await put('b', 3, 1);
  await pass(3500);
  expect([one.get('a'), one.get('b')]).toEqual([2, 3]);
});

test('a stale leader is not taken at its word on where the topic ends', async () => {
  const { cluster, log, put, pass, start } = await scene();
  const partition = { topic: 'prices', partition: 0 };
  await put('a', 1);
  cluster.cutOffLeader(partition);
  await put('a', 2);
  expect((await log.offsets(partition)).endOffset).toBe(1);
  const task = start();
  await pass();
  expect(task.atStart).toBe(2);
});

test('a task waits for an open transaction, sees what lies behind it, and sees nothing of it once aborted', async () => {
  const { cluster, producer, write, put, pass, start } = await scene();
  const dying = cluster.connect({ beforeStep: ({ kind }) => (kind === 'end' ? dying.close() : undefined) });
  await expect((await dying.fence('loader')).commit([write('b', 9)])).rejects.toThrow();
  await put('a', 1);
  const task = start();
  await pass(500);
  expect(task.shared).toBeUndefined();
  await producer.fence('loader');
  await pass();
  expect([task.atStart, task.get('b')]).toEqual([1, undefined]);
});

test('reading starts where retention has left the topic', async () => {
  const { producer, put, pass, start } = await scene();
  await put('b', 1);
  await put('a', 2);
  await producer.trim({ topic: 'prices', partition: 0 }, 1);
  const task = start();
  await pass();
  expect([task.atStart, task.get('b')]).toEqual([2, undefined]);
});

test('a recreated topic stops the tasks for a moment, and is read anew', async () => {
  const { producer, put, pass, start } = await scene();
  await put('b', 1);
  const first = start();
  await pass();
  await Promise.all([producer.deleteTopics(['prices']), producer.createTopics([TOPIC])]);
  await put('a', 2);
  await pass(3500);
  expect(first.error).toEqual(
    new UnavailableError('prices was recreated or cut short, so the lookup prices is read anew.'),
  );
  const second = start();
  await pass();
  expect([second.atStart, second.get('b')]).toEqual([2, undefined]);
});

test('tasks stop while the registry is down, and the same copy then goes on where it was', async () => {
  let isDown = false;
  const frames = {
    prepare: async () => (isDown ? Promise.reject(new UnavailableError('No registry.')) : undefined),
    isFramed: ({ bytes, valueStarts }, index) => bytes[valueStarts[index]] === 0,
    appendJson: ({ bytes, valueEnds }, index, json) => void json.text(`{"n":${bytes[valueEnds[index] - 1]}}`),
  };
  const { lookups, put, pass, start } = await scene({ openFrames: async () => frames });
  await put('a', 1);
  const first = start();
  await pass();
  isDown = true;
  await put('a', Buffer.of(0, 0, 0, 0, 1, 7));
  await pass();
  expect(first.error).toBeInstanceOf(UnavailableError);
  isDown = false;
  const second = start();
  await pass();
  expect(second.atStart).toBe(7);
  expect(second.shared[0].memory).toBe(first.shared[0].memory);
  expect(lookups.reports).toMatchObject([{ keys: 1, versions: 2 }]);
});

test('past its limit, a lookup stops the task that is running, and says what to do', async () => {
  const { put, pass, start } = await scene({ maxBytes: 1000 });
  const task = start();
  await pass();
  for (let index = 0; index < 30; index++) await put(`k${index}`, index);
  await pass();
  expect(task.error).toBeInstanceOf(OperatorError);
  expect(task.error.message).toMatch(/^The lookup prices is past its limit .* Raise --lookup-mb, .* compact prices\.$/);
});

test('a missing topic is named, and no task begins', async () => {
  const { pass, start } = await scene();
  const task = start({ ...PLAN, lookups: [{ ...SPEC, topic: 'prizes' }] });
  await pass();
  expect(task.shared).toBeUndefined();
  expect(task.error).toBeInstanceOf(OperatorError);
  expect(task.error.message).toMatch(/^The topic prizes of the lookup prices does not exist/);
});

test('a task that finds a newer plan than its lookups were read for is opened again', () => {
  const shared = [{ spec: { ...SPEC, fields: [] }, memory: new SharedArrayBuffer(8) }];
  expect(() => lookupTables(PLAN, shared)).toThrow(UnavailableError);
  expect(() => lookupTables(PLAN)).toThrow(UnavailableError);
});
