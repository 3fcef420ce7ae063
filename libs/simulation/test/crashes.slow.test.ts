// Needs no server.
import { UnavailableError } from '@windrow/runtime';
import { CLICKS, play, SHOP, visitors } from './scene';

const COMMIT_STEP = /transaction\.|store\.write|database\.write/;
const SESSION_MS = 8000;

describe('a fault at each step of each commit', () => {
  /** Two bursts, the second of which completes the windows of the first, and has an invalid and a late event. */
  async function traffic(scene) {
    const timestamp = scene.clock.nowMs();
    await scene.send(visitors(4));
    await scene.clock.sleep(12_000);
    await scene.send([...visitors(4), { url: '/nobody' }, ...visitors(1, { timestamp })]);
    await scene.clock.sleep(3000);
  }

  /** The first worker meets `fault` at its step number `at`. Then a second joins, and drains. */
  const run = (at, fault, keepsDisk) =>
    play(async (scene) => {
      const steps = [];
      const first = scene.start({
        onStep: (step, self) => (COMMIT_STEP.test(step) && steps.push(step) === at ? fault(self) : undefined),
      });
      await traffic(scene);
      const taken = [...steps];
      expect(await scene.drain(keepsDisk ? { disk: first.disk } : {})).toBeUndefined();
      const zombieMs = first.wakesAtMs < Infinity ? first.wakesAtMs + 3000 - scene.clock.nowMs() : 0;
      // A zombie has its chance to do harm, and must live on.
      expect(await Promise.race([first.ended, scene.clock.sleep(zombieMs)])).toBeUndefined();
      const { events, tables } = await scene.status();
      const outcome = {
        events,
        counts: Object.values(tables).map(({ counted, late }) => ({ counted, late })),
        rows: Object.keys(SHOP.tables).map((table) => scene.rows(table)),
        rejects: scene.database.current.rejects.length,
        rejectsInKafka: scene.cluster.records({ topic: 'shop-rejects', partition: 0 }).length,
      };
      return { steps: taken, outcome };
    });

  let clean;
  beforeAll(async () => (clean = await run(0)));

  test('the clean run takes every kind of step, and has the right totals', () => {
    const both = (stage, call) => [`${stage} before ${call}`, `${stage} after ${call}`];
    const writes = (stage, roles) => roles.map((role) => `${stage} before transaction.write(shop-${role})`);
    expect(new Set(clean.steps.map((step) => step.replace(/:\S+/, '')))).toEqual(
      new Set([
        ...writes('route', ['shuffle', 'rejects', 'control']),
        ...writes('aggregate', ['rejects', 'summary', 'changelog']),
        ...writes('worker', ['shuffle', 'control']),
        ...['worker', 'route', 'aggregate'].flatMap((stage) => both(stage, 'transaction.end')),
        ...both('aggregate', 'store.write'),
        ...both('sink', 'database.write'),
      ]),
    );
    expect(clean.outcome).toMatchObject({
      events: { read: 10, accepted: 9, invalid: 1 },
      counts: Array(3).fill({ counted: 8, late: 1 }),
      rows: [Array(2).fill({ events: 4, visitors: 4 }), Array(8).fill({ events: 1 }), Array(8).fill({ events: 1 })],
      rejects: 4,
      rejectsInKafka: 4,
    });
  });

  const loseConnection = () => Promise.reject(new UnavailableError('The connection was lost.'));
  test.each([
    ['kill -9, and a restart on the same disk', (worker) => worker.kill(), true],
    ['kill -9, and a takeover on another disk', (worker) => worker.kill(), false],
    ['a freeze past the group timeout, and a thaw', (worker) => worker.freeze(3 * SESSION_MS), false],
    ['a lost connection, with the outcome unknown', loseConnection, false],
  ])('%s: totals as in a clean run', async (_, fault, keepsDisk) => {
    for (const [index, step] of clean.steps.entries()) {
      const { steps, outcome } = await run(index + 1, fault, keepsDisk);
      expect({ index, step: steps[index], outcome }).toEqual({ index, step, outcome: clean.outcome });
    }
  });
});

test('a worker killed just before a window completes: another writes the row once, and it leaves the store', () =>
  play(
    async (scene) => {
      const hasVisitor = async ({ disk }) => {
        for await (const [key] of disk.get(0).scan(Buffer.of(2), Buffer.of(255))) if (key.includes('ann')) return true;
        return false;
      };
      let isClosing = false;
      const first = scene.start({
        onStep: (step, self) => isClosing && step === 'aggregate:0 before transaction.end' && self.kill(),
      });
      await scene.send([{ uuid: 'ann' }, { uuid: 'ann' }]);
      await scene.clock.sleep(12_000);
      expect([scene.rows('moments'), await hasVisitor(first)]).toEqual([[], true]);

      const second = scene.start();
      isClosing = true;
      await scene.send([{ uuid: 'bob' }]);
      await scene.clock.sleep(2 * SESSION_MS);
      const writes = scene.cluster
        .records({ topic: 'shop-summary', partition: 0 })
        .map(({ value }) => JSON.parse(value))
        .filter(({ table }) => table === 'moments');
      expect(first.wakesAtMs).toBe(Infinity);
      expect(writes).toMatchObject([{ row: { uuid: 'ann', events: 2 } }]);
      expect([scene.rows('moments'), await hasVisitor(second)]).toMatchObject([[{ uuid: 'ann', events: 2 }], false]);
    },
    { partitions: 1 },
  ));

test('a thawed worker whose offsets have since been read and deleted does not take them for lost, and rejoins', () =>
  play(async (scene) => {
    // Slow heartbeats, so that its tasks run for a while before it hears that it is out of the group.
    const zombie = scene.start({ onStep: (step) => step.endsWith('before log.heartbeat') && scene.clock.sleep(2000) });
    await scene.send(visitors(10));
    await scene.clock.sleep(3000);
    zombie.freeze(60_000);
    await scene.clock.sleep(1000);
    scene.start();
    await scene.send(visitors(10));
    await scene.clock.sleep(30_000);
    for (const partition of [CLICKS, ...[0, 1].map((it) => ({ topic: 'shop-summary', partition: it }))]) {
      await scene.log.trim(partition, (await scene.log.offsets(partition)).endOffset);
    }
    expect(await Promise.race([zombie.ended, scene.clock.sleep(60_000)])).toBeUndefined();
    expect(zombie.worker.tasks.length).toBeGreaterThan(1);
    expect([zombie.worker.waitingFor, scene.total('pages')]).toEqual([[], 20]);
  }));

describe('during a restore', () => {
  const COUNT = 20;
  const everyone = visitors(COUNT);
  const day = { tumbling: '1d' };
  const tables = {
    pages: { ...SHOP.tables.pages, window: day },
    moments: { ...SHOP.tables.moments, window: day, write: 'updates' },
  };
  const restoring = ({ worker }) => worker.tasks.filter(({ state }) => state === 'restoring');

  /** Leaves a changelog of several fetches, and a worker with an empty disk that has got part of the way through. */
  async function halfRestored(scene) {
    for (let round = 0; round < 2; round++) {
      await scene.send(everyone);
      await scene.drain();
    }
    await scene.send(everyone);
    const slow = scene.start({
      onStep: (step, self) =>
        restoring(self).length > 0 && /^aggregate.* before log.fetch/.test(step) && scene.clock.sleep(10_000),
    });
    await scene.until(() => restoring(slow).filter(({ restoredOffsets }) => restoredOffsets > 0).length === 2);
    return slow;
  }

  function expectAllCounted(scene) {
    expect(scene.rows('pages')).toMatchObject([{ events: 3 * COUNT, visitors: COUNT }]);
    expect(scene.rows('moments').map((row) => row.events)).toEqual(Array(COUNT).fill(3));
  }

  test('status shows the progress, and a kill loses none of it: the restore resumes', () =>
    play(
      async (scene) => {
        const slow = await halfRestored(scene);
        await scene.clock.sleep(4000);
        const before = restoring(slow);
        expect((await scene.status()).workers).toMatchObject([{ tasks: expect.arrayContaining(before) }]);
        expect(slow.worker.waitingFor).toEqual(['aggregate:0 is restoring.', 'aggregate:1 is restoring.']);
        slow.kill();

        const totals = new Map();
        const onStep = (_, self) => restoring(self).forEach((it) => totals.set(it.task, it.totalOffsets));
        expect(await scene.drain({ disk: slow.disk, onStep })).toBeUndefined();
        // The new owner's barrier is one offset more.
        expect(totals).toEqual(new Map(before.map((it) => [it.task, it.totalOffsets - it.restoredOffsets + 1])));
        expectAllCounted(scene);
      },
      { tables },
    ));

  test('a rebalance takes a task away and gives it back: a partial store is never used', () =>
    play(
      async (scene) => {
        const slow = await halfRestored(scene);
        const other = scene.start();
        await scene.clock.sleep(3000);
        expect([restoring(slow).length, other.worker.waitingFor]).toEqual([1, []]);
        await other.stop();
        await scene.clock.sleep(10_000);
        expect(slow.worker.waitingFor).toContain('aggregate:1 is restoring.');
        await scene.until(() => slow.worker.waitingFor.length === 0);
        await slow.stop();
        expect(await scene.drain({ disk: slow.disk })).toBeUndefined();
        expectAllCounted(scene);
      },
      { tables },
    ));
});

test('a worker that takes over more stores splits the same cache among them', () =>
  play(async (scene) => {
    const leaves = scene.start();
    await scene.clock.sleep(5000);
    const stays = scene.start({ limits: { cacheBytes: 1e6 } });
    const caches = () =>
      stays.worker.tasks
        .filter(({ task }) => task.startsWith('aggregate'))
        .map(({ task }) => stays.jobs.get(task).limits.cacheBytes);
    await scene.clock.sleep(5000);
    expect(caches()).toEqual([1e6]);
    await leaves.stop();
    await scene.clock.sleep(5000);
    expect(caches()).toEqual([5e5, 5e5]);
  }));
