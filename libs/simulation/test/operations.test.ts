import { MemoryDatabase } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { UnavailableError } from '@windrow/runtime';
import { inputTopic, internalTopics } from '@windrow/topics';
import { applyPlan } from '@windrow/worker';
import { CLICKS, play, SHOP, visitors } from './scene';

const TOPICS = internalTopics('shop', 2);

async function counted(scene, count) {
  await scene.send(visitors(count));
  expect(await scene.drain()).toBeUndefined();
}

async function recreate(scene, spec) {
  await scene.log.deleteTopics([spec.topic]);
  await scene.log.createTopics([spec]);
}

test.each(['control', 'shuffle', 'changelog', 'summary'])(
  'the %s topic alone was recreated: refused with the way out, and no row changes',
  (role) =>
    play(async (scene) => {
      await counted(scene, 10);
      await recreate(scene, TOPICS[role]);
      await scene.send(visitors(10));
      expect(await scene.start().ended).toContain('windrow reset');
      expect(scene.total('pages')).toBe(10);
    }),
);

test.each([
  ['control', 'cleanup.policy', 'delete', 'compact'],
  ['shuffle', 'retention.ms', '1000', '-1'],
  ['shuffle', 'retention.bytes', '1000', '-1'],
  ['changelog', 'cleanup.policy', 'compact,delete', 'compact'],
  ['summary', 'cleanup.policy', 'compact', 'delete'],
])('a %s topic with %s=%s is refused, with the right setting', (role, name, wrong, right) =>
  play(async (scene) => {
    await scene.log.createTopics([{ ...TOPICS[role], settings: { ...TOPICS[role].settings, [name]: wrong } }]);
    expect(await scene.drain()).toBe(
      `The topic shop-${role} has ${name}=${wrong}, which would lose counts. Set it to ${right}.`,
    );
  }),
);

test('an input topic that was recreated is never called drained: it is refused, or read anew with the flag', () =>
  play(async (scene) => {
    await counted(scene, 10);
    await recreate(scene, inputTopic(CLICKS.topic, 1));
    await scene.send(visitors(3));
    const onStep = (step) => /^route.* before log.fence/.test(step) && scene.clock.sleep(1000);
    expect(await scene.drain({ onStep })).toMatch(
      /read up to offset 10, but its topic was recreated.*--skip-lost-input/,
    );
    expect(await scene.drain({ onStep, skipLostInput: true })).toBeUndefined();
    expect([scene.total('pages'), scene.total('moments')]).toEqual([13, 13]);
  }));

test('a drain ends though a topic that it waits for is taken out of the pipeline', () =>
  play(
    async (scene) => {
      await scene.log.createTopics([inputTopic('orders', 1)]);
      await scene.send(visitors(10));
      await scene.send(visitors(5), { topic: 'orders', partition: 0 });
      const onStep = (step) => step === 'route:orders:0 before log.fence' && scene.clock.sleep(10_000);
      const drained = scene.drain({ onStep });
      await scene.clock.sleep(5000);
      await applyPlan(compilePipeline(SHOP), scene.log);
      expect(await drained).toBeUndefined();
      expect([scene.total('pages'), scene.total('moments')]).toEqual([10, 10]);
    },
    { input: { ...SHOP.input, topics: ['clicks', 'orders'] } },
  ));

describe('Postgres is restored from an older backup', () => {
  test('the sink replays the summary topic, with no new event to prompt it', () =>
    play(
      async (scene) => {
        scene.start();
        await scene.send(visitors(10));
        await scene.clock.sleep(5000);
        await scene.database.restore(Infinity);
        expect(scene.total('pages')).toBe(0);
        await scene.clock.sleep(10_000);
        expect(scene.total('pages')).toBe(10);
      },
      { input: { ...SHOP.input, idleAfter: '1h' } },
    ));

  test('a definition that was applied since is brought back too', () =>
    play(async (scene) => {
      scene.start();
      await scene.clock.sleep(1000);
      const backup = await scene.database.current.definition();
      await applyPlan(compilePipeline({ ...SHOP, flushEvery: '2s' }), scene.log);
      await scene.clock.sleep(5000);
      scene.database.current = new MemoryDatabase();
      await scene.database.current.prepare(backup);
      await scene.clock.sleep(5000);
      expect(await scene.database.current.definition()).toMatchObject({ revision: 2 });
    }));
});

test('Postgres is down for minutes: the worker says so, keeps its tasks, and catches up exactly', () =>
  play(async (scene) => {
    let isDown = false;
    const { worker } = scene.start({
      onStep: (step) => isDown && step.includes('database.') && Promise.reject(new UnavailableError('It is down.')),
    });
    await scene.clock.sleep(1000);
    isDown = true;
    for (let minute = 0; minute < 5; minute++) {
      await scene.send(visitors(10));
      await scene.clock.sleep(60_000);
      expect([worker.waitingFor, worker.tasks.length, scene.total('pages')]).toEqual([['It is down.'], 5, 0]);
    }
    isDown = false;
    await scene.clock.sleep(10_000);
    expect([worker.waitingFor, scene.total('pages')]).toEqual([[], 50]);
  }));

test.each([
  ['Postgres', 'Postgres', /database\./],
  ['one write to Postgres', 'Postgres', /database\.write/],
  ['Kafka', 'Kafka', /log\./],
])('%s hangs: the worker is unready and says why, until it answers', (_, server, calls) =>
  play(async (scene) => {
    let hangsUntilMs = 0;
    const { worker } = scene.start({
      onStep: (step) => calls.test(step) && scene.until(() => scene.clock.nowMs() >= hangsUntilMs),
    });
    await scene.clock.sleep(1000);
    expect(worker.waitingFor).toEqual([]);
    hangsUntilMs = scene.clock.nowMs() + 20_000;
    await scene.send(visitors(10));
    await scene.clock.sleep(10_000);
    expect(worker.waitingFor).toEqual([expect.stringContaining(`${server} has not answered`)]);
    await scene.clock.sleep(20_000);
    expect([worker.waitingFor, scene.total('pages')]).toEqual([[], 10]);
  }),
);

describe('many changed rows are written in bounded transactions', () => {
  const COUNT = 20_000;
  const limits = { cacheBytes: 100_000, rowsPerWrite: 500 };
  const only = (write) => ({ tables: { moments: { ...SHOP.tables.moments, write } } });

  function rowsPerTransaction({ database: { port } }) {
    const sizes = [];
    const { write } = port;
    port.write = (definition, batch) => (
      sizes.push(batch.tables.get('moments').upserts.length),
      write(definition, batch)
    );
    return sizes;
  }

  test('after an outage of Postgres', () =>
    play(async (scene) => {
      const sizes = rowsPerTransaction(scene);
      const onStep = (step) => step.endsWith('before database.takeOver') && scene.clock.sleep(60_000);
      await scene.send(visitors(COUNT));
      await scene.drain({ onStep, limits: { rowsPerWrite: limits.rowsPerWrite } });
      expect(scene.total('moments')).toBe(COUNT);
      expect(Math.max(...sizes)).toBeLessThan(2 * limits.rowsPerWrite);
    }, only('updates')));

  test('after one jump of the watermark, and in commits that fit the cache', () =>
    play(async (scene) => {
      const sizes = rowsPerTransaction(scene);
      scene.start({ limits });
      await scene.send(visitors(COUNT));
      await scene.clock.sleep(20_000);
      expect(scene.total('moments')).toBe(0);
      await scene.send(visitors(1));
      await scene.clock.sleep(5000);
      expect(scene.total('moments')).toBe(COUNT);
      expect(Math.max(...sizes)).toBeLessThan(2 * limits.rowsPerWrite);

      // The last commit record of each Kafka transaction has the progress.
      const perCommit = [0];
      for (const { value } of scene.cluster.records({ topic: 'shop-summary', partition: 0 })) {
        if (JSON.parse(value).progress) perCommit.push(0);
        else perCommit[perCommit.length - 1]++;
      }
      expect(Math.max(...perCommit)).toBeLessThan(COUNT / 5);
    }, only('final')));
});

test('a worker that dies while it stores the first definition does not hold up the next', () =>
  play(async (scene) => {
    scene.start({ onStep: (step, run) => step === 'worker before transaction.end' && run.kill() });
    await scene.clock.sleep(1000);
    const startedAtMs = scene.clock.nowMs();
    await counted(scene, 10);
    expect(scene.clock.nowMs() - startedAtMs).toBeLessThan(10_000);
  }));
