import { repartition, requestForget } from '@windrow/worker';
import { play, visitors } from './scene';

const CHANGELOG = { topic: 'shop-changelog', partition: 0 };
/** No window of these completes while a scene lasts. */
const LASTING = {
  tables: { moments: { groupBy: ['uuid'], window: { tumbling: '1d' }, columns: { events: { count: 'events' } } } },
};

const aggregates = ({ worker }) =>
  worker.tasks.filter(({ task, state }) => task.startsWith('aggregate') && state === 'running').map(({ task }) => task);
const isLevel = (run, count) =>
  run.worker.standbyReports.length === count && run.worker.standbyReports.every(({ lag }) => lag === 0);

/** Each call is a commit of its own, which a restore needs a fetch for. */
async function count(scene, events) {
  const total = scene.total('moments') + events.length;
  await scene.send(events);
  await scene.until(() => scene.total('moments') === total);
}

async function withHistory(scene, options) {
  const first = scene.start(options);
  await scene.until(() => aggregates(first).length > 0);
  for (let round = 0; round < 10; round++) await count(scene, visitors(20));
  return first;
}

/** A worker that notes how many fetches its aggregate tasks make before they run, and can have its standbys held. */
function watched(scene, options = {}) {
  const seen = { restoreFetches: 0, isHeld: false, ...options.seen };
  const run = scene.start({
    ...options,
    onStep: async (step, { worker }) => {
      const [task, side, call] = step.split(' ');
      if (side !== 'before' || call !== 'log.fetch') return;
      if (task.startsWith('standby')) await scene.until(() => !seen.isHeld);
      if (task.startsWith('aggregate') && !aggregates({ worker }).includes(task)) seen.restoreFetches++;
    },
  });
  return Object.assign(run, { seen });
}

async function entriesOf(store) {
  const entries = [];
  for await (const entry of store.scan(Buffer.of(1), Buffer.of(255))) entries.push(Buffer.concat(entry));
  return entries;
}

async function holds({ disk }, text) {
  const entries = await Promise.all([...disk.values()].map(entriesOf));
  return entries.flat().some((entry) => entry.includes(text));
}

/** One fetch for the barrier, and one for a last commit. A restore from nothing takes more than ten. */
const FETCHES_WHEN_WARM = 3;

test("a standby takes over from a dead worker with only the changelog's tail to read", () =>
  play(
    async (scene) => {
      const first = await withHistory(scene, { standbys: 1 });
      const second = watched(scene);
      await scene.until(() => isLevel(second, 1));
      expect(await entriesOf(second.disk.get(0))).toEqual(await entriesOf(first.disk.get(0)));
      await scene.until(async () => (await scene.status()).workers.some(({ standbys }) => standbys[0]?.lag === 0));

      first.kill();
      await count(scene, visitors(20));
      expect(second.seen.restoreFetches).toBeLessThanOrEqual(FETCHES_WHEN_WARM);
      expect(scene.rows('moments').map(({ events }) => events)).toEqual(Array(20).fill(11));
    },
    { ...LASTING, partitions: 1 },
  ));

test('with no standbys, a task stays where it runs until a new worker has warmed up', () =>
  play(async (scene) => {
    const first = await withHistory(scene);
    const second = watched(scene, { seen: { isHeld: true } });
    await scene.until(() => second.worker.standbyReports.length === 1);
    await count(scene, visitors(20));
    expect([aggregates(first).length, second.worker.waitingFor]).toEqual([2, ['Warming up its stores.']]);

    second.seen.isHeld = false;
    await scene.until(() => aggregates(second).length === 1 && second.worker.waitingFor.length === 0);
    await count(scene, visitors(20));
    expect(second.seen.restoreFetches).toBeLessThanOrEqual(FETCHES_WHEN_WARM);
    expect([...first.worker.standbyReports, ...second.worker.standbyReports]).toEqual([]);
  }, LASTING));

describe('a worker that is asked to stop', () => {
  test.each([
    ['goes on until another has caught up with its stores', true],
    ['does not wait for ever for one that cannot', false],
  ])('%s', (_, catchesUp) =>
    play(
      async (scene) => {
        const first = await withHistory(scene);
        const second = watched(scene, { seen: { isHeld: true } });
        await scene.clock.sleep(3000);
        let hasEnded = false;
        const ending = first.stop().finally(() => (hasEnded = true));
        await scene.until(() => second.worker.standbyReports.length === 1);
        await count(scene, visitors(20));
        expect(hasEnded).toBe(false);

        second.seen.isHeld = !catchesUp;
        expect(await ending).toBeUndefined();
        await scene.until(() => second.worker.standbyReports.length === 0);
        second.seen.isHeld = false;
        await count(scene, visitors(20));
        expect(second.seen.restoreFetches <= FETCHES_WHEN_WARM).toBe(catchesUp);
      },
      { ...LASTING, partitions: 1 },
    ),
  );
});

test('a standby that reads from a stale leader is brought to the true end before it takes over', () =>
  play(
    async (scene) => {
      const first = await withHistory(scene, { standbys: 1 });
      const second = scene.start();
      await scene.until(() => isLevel(second, 1));
      scene.cluster.cutOffLeader(CHANGELOG);
      await count(scene, visitors(20));
      expect(second.worker.standbyReports).toMatchObject([{ caughtUp: true }]);
      expect(await entriesOf(second.disk.get(0))).not.toEqual(await entriesOf(first.disk.get(0)));

      await first.stop();
      await count(scene, visitors(20));
      expect(scene.rows('moments').map(({ events }) => events)).toEqual(Array(20).fill(12));
    },
    { ...LASTING, partitions: 1 },
  ));

test('a forgotten visitor leaves a standby at once, and a store that nothing follows within minutes', async () => {
  for (const standbys of [1, 0]) {
    await play(
      async (scene) => {
        const first = await withHistory(scene, { standbys });
        await count(scene, [{ uuid: 'to-forget' }]);
        const disk = new Map([[0, await copyOf(first.disk.get(0))]]);
        const second = scene.start({ disk });
        await scene.clock.sleep(5000);
        expect(await holds(second, 'to-forget')).toBe(true);

        await requestForget(scene.log, await scene.database.current.definition(), 'to-forget', 'request');
        await scene.until(() => scene.database.current.hasForgotten('request'));
        await scene.clock.sleep(standbys ? 100 : 610_000);
        expect([await holds(first, 'to-forget'), await holds(second, 'to-forget')]).toEqual([false, false]);
        expect([await holds(first, 'v19'), await holds(second, 'v19')]).toEqual([true, standbys > 0]);
      },
      { ...LASTING, partitions: 1 },
      700_000,
    );
  }
});

async function copyOf(store) {
  const copy = new store.constructor();
  const batch = copy.batch();
  for await (const [key, value] of store.scan(Buffer.of(0), Buffer.of(255))) batch.add({ key, value });
  await batch.write();
  return copy;
}

test('the store of a partition that the pipeline does not have is removed at once', () =>
  play(async (scene) => {
    const first = await withHistory(scene);
    first.disk.set(2, await copyOf(first.disk.get(0)));
    await scene.clock.sleep(4000);
    expect([...first.disk.keys()].sort()).toEqual([0, 1]);
  }, LASTING));

test('a standby whose changelog vanishes says so, and its worker goes on', () =>
  play(
    async (scene) => {
      await withHistory(scene, { standbys: 1 });
      const second = scene.start();
      await scene.until(() => isLevel(second, 1) && second.worker.waitingFor.length === 0);
      await scene.log.deleteTopics([CHANGELOG.topic]);
      await scene.until(() => second.worker.standbyReports[0]?.waitingFor !== undefined);
      expect(second.worker.standbyReports).toMatchObject([
        { caughtUp: false, waitingFor: expect.stringContaining('changelog is gone') },
      ]);
      expect(second.worker.waitingFor).toEqual([]);
      expect(await second.stop()).toBeUndefined();
    },
    { ...LASTING, partitions: 1 },
  ));

test('standbys follow a change of partitions, and no store of the old generation stays', () =>
  play(
    async (scene) => {
      const workers = [await withHistory(scene, { standbys: 1 }), scene.start(), scene.start()];
      const levelStandbys = () =>
        workers.flatMap(({ worker }) => worker.standbyReports.filter(({ caughtUp }) => caughtUp));
      await scene.until(() => workers.every((run) => aggregates(run).length > 0) && levelStandbys().length === 4);

      const awaitWorkers = (_, isDone) => scene.until(isDone);
      await repartition('shop', 2, { kafka: scene.log, clock: scene.clock, awaitWorkers, onWarning: () => undefined });
      await count(scene, visitors(20));
      await scene.clock.sleep(20_000);
      for (const partition of [0, 1]) {
        const copies = await Promise.all(workers.flatMap(({ disk }) => disk.get(partition) ?? []).map(entriesOf));
        expect(levelStandbys().filter((it) => it.partition === partition)).toMatchObject([{ lag: 0 }]);
        expect(copies).toEqual([copies[0], copies[0]]);
      }
      expect(workers.flatMap(({ disk }) => [...disk.keys()]).sort()).toEqual([0, 0, 1, 1]);
      expect(await Promise.all(workers.map((run) => run.stop()))).toEqual([undefined, undefined, undefined]);
    },
    { ...LASTING, partitions: 4 },
  ));
