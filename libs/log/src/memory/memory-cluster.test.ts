import { setImmediate } from 'node:timers/promises';
import { UnavailableError } from '@windrow/runtime';
import { FencedError } from '../log';
import { MemoryCluster } from './memory-cluster';

class ManualClock {
  timeMs = 0;
  readonly sleepers = new Map<() => void, number>();

  nowMs = () => this.timeMs;

  sleep = (durationMs, signal) =>
    new Promise<void>((resolve) => {
      const wake = () => resolve(void this.sleepers.delete(wake));
      this.sleepers.set(wake, this.timeMs + durationMs);
      signal?.addEventListener('abort', wake);
    });

  async advance(durationMs) {
    await setImmediate();
    this.timeMs += durationMs;
    for (const [wake, dueMs] of this.sleepers) if (dueMs <= this.timeMs) wake();
    await setImmediate();
  }
}

const [LEFT, RIGHT] = [0, 1].map((partition) => ({ topic: 'events', partition }));
const BOTH = [LEFT, RIGHT].map((partition) => ({ ...partition, records: [{ value: 'a' }] }));
const keyed = (key, value) => ({ key: Buffer.from(key), value });

let clock, cluster, log;
beforeEach(async () => {
  clock = new ManualClock();
  cluster = new MemoryCluster(clock);
  log = cluster.connect();
  await log.createTopics([{ topic: 'events', partitions: 2, settings: {} }]);
});

const counts = () => [LEFT, RIGHT].map((partition) => cluster.records(partition).length);

/** Starts a commit that stops before its end, until `resume` is called. */
async function stalledCommit(writes = BOTH) {
  let resume;
  const gate = new Promise((resolve) => (resume = resolve));
  const client = cluster.connect({ beforeStep: ({ kind }) => (kind === 'end' ? gate : undefined) });
  const outcome = (await client.fence('task')).commit(writes).catch((error) => error);
  await setImmediate();
  return { client, outcome, resume };
}

describe('a commit', () => {
  test.each([
    [0, { kind: 'write', partition: LEFT }, [0, 0]],
    [1, { kind: 'write', partition: RIGHT }, [0, 0]],
    [2, { kind: 'end' }, [0, 0]],
    [3, { kind: 'ended' }, [1, 1]],
  ])('that fails at step %i is all or nothing', async (failAt, expectedStep, expectedCounts) => {
    const steps = [];
    const beforeStep = async (step) => {
      if (steps.push(step) > failAt) throw new Error('Crash.');
    };
    const writer = await cluster.connect({ beforeStep }).fence('task');
    await expect(writer.commit(BOTH)).rejects.toThrow('Crash.');
    expect(steps.at(-1)).toEqual({ transactionalId: 'task', ...expectedStep });
    await log.fence('task');
    expect(counts()).toEqual(expectedCounts);
  });

  test('that is fenced half-way changes nothing', async () => {
    const { outcome, resume } = await stalledCommit();
    await log.fence('task');
    resume();
    expect(await outcome).toBeInstanceOf(FencedError);
    expect(counts()).toEqual([0, 0]);
  });

  test('that hangs is aborted after a minute, which wakes a waiting reader', async () => {
    const { outcome, resume } = await stalledCommit();
    const fetched = jest.fn();
    void log.reader(LEFT).fetch(0, { waitMs: 100_000, maxBytes: 1 }).then(fetched);
    await clock.advance(59_999);
    expect(fetched).not.toHaveBeenCalled();
    await clock.advance(1);
    expect(fetched).toHaveBeenCalledWith(
      expect.objectContaining({ batches: [], nextOffset: 2, stableOffset: 2, endOffset: 2 }),
    );
    resume();
    expect(await outcome).toBeInstanceOf(FencedError);
  });

  test('whose client closes rejects, and stays open', async () => {
    const { client, outcome, resume } = await stalledCommit();
    await client.close();
    expect(await outcome).toBeInstanceOf(UnavailableError);
    resume();
    await setImmediate();
    expect(await log.offsets(LEFT)).toEqual({ startOffset: 0, stableOffset: 0, endOffset: 1 });
  });
});

test('a fetch never sleeps without waitMs, and leaves no sleeper behind with it', async () => {
  const sleep = jest.spyOn(clock, 'sleep');
  await log.reader(LEFT).fetch(0, { waitMs: 0, maxBytes: 1 });
  expect(sleep).not.toHaveBeenCalled();
  const fetch = log.reader(LEFT).fetch(0, { waitMs: 500, maxBytes: 1 });
  await log.append(BOTH);
  expect([(await fetch).nextOffset, clock.sleepers.size]).toEqual([1, 0]);
});

test("compaction keeps each key's last committed record, with its offset and headers", async () => {
  const kept = { ...keyed('a', '2'), headers: { source: 'test' } };
  await log.append([{ ...LEFT, records: [keyed('a', '1'), keyed('b', '1'), kept, keyed('b', null)] }]);
  await stalledCommit([{ ...LEFT, records: [keyed('a', 'open')] }]);
  cluster.compact('events', { dropTombstones: false });
  expect(cluster.records(LEFT)).toMatchObject([
    { offset: 2, value: Buffer.from('2'), headers: kept.headers },
    { offset: 3, value: null },
  ]);
  cluster.compact('events', { dropTombstones: true });
  await log.fence('task');
  expect(cluster.records(LEFT)).toMatchObject([{ offset: 2 }]);
  expect(await log.reader(LEFT).fetch(3, { waitMs: 0, maxBytes: 1 })).toMatchObject({ batches: [], nextOffset: 6 });
});

test('partitions can be added, and positions seen', async () => {
  cluster.addPartitions('events', 3);
  await log.publishPosition('lag', LEFT, 7);
  expect([await log.partitionCount('events'), cluster.publishedPosition('lag', LEFT)]).toEqual([3, 7]);
});

describe('a rebalance', () => {
  const countMembers = (members) => new Map([...members.keys()].map((id) => [id, Buffer.from([members.size])]));
  const join = async (member) => (await member.join(Buffer.alloc(0), countMembers))[0];

  test('waits one session for a silent member, and then evicts it', async () => {
    const [silent, newcomer] = [log.member('workers', 10_000), log.member('workers', 10_000)];
    await join(silent);
    const joined = jest.fn();
    void join(newcomer).then(joined);
    await clock.advance(9_999);
    expect(joined).not.toHaveBeenCalled();
    await clock.advance(1);
    expect(joined).toHaveBeenCalledWith(1);
    expect([await silent.heartbeat(), await newcomer.heartbeat()]).toEqual(['evicted', 'stable']);
  });

  test('waits a minute for a member that only sends heartbeats', async () => {
    const [slow, newcomer] = [log.member('workers', 30_000), log.member('workers', 30_000)];
    await join(slow);
    const joining = join(newcomer);
    for (const expected of ['rebalancing', 'rebalancing', 'evicted']) {
      await clock.advance(20_000);
      expect(await slow.heartbeat()).toBe(expected);
    }
    expect(await joining).toBe(1);
  });

  test('starts when the session of a closed client runs out', async () => {
    const client = cluster.connect();
    const [survivor, doomed] = [log.member('workers', 30_000), client.member('workers', 10_000)];
    await join(survivor);
    expect(await Promise.all([join(doomed), join(survivor)])).toEqual([2, 2]);
    await client.close();
    expect(await survivor.heartbeat()).toBe('stable');
    await clock.advance(10_000);
    expect(await survivor.heartbeat()).toBe('rebalancing');
  });
});
