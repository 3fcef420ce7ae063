// Needs no server.
import { PipelineDriver } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { differences, exercisePipeline, withNewerOperators, ExerciseTraffic, OnePassModel } from '@windrow/simulation';
import { MemoryStore } from '@windrow/state';

const NOON = Date.UTC(2026, 0, 5, 12);
const events = { count: 'events' };
const planOf = (columns = { events }) =>
  compilePipeline({
    name: 'shop',
    partitions: 1,
    input: { topics: ['clicks'], visitor: 'uuid' },
    tables: { t: { groupBy: ['uuid'], window: { tumbling: '1m' }, columns } },
  });
const open = (options = {}) =>
  PipelineDriver.open(planOf(), { nowMs: NOON + 86_400_000, limits: { cacheBytes: 30_000 }, ...options });

/** Three rounds of an event from each of 1,000 visitors, routed 50 at a time while the aggregate task stands still. */
async function pileUp(driver, timeMsOf = () => NOON) {
  driver.paused.add('aggregate:0');
  for (let first = 0; first < 3000; first += 50) {
    const indexes = Array.from({ length: 50 }, (_, index) => first + index);
    await driver.send(indexes.map((index) => ({ uuid: `v${(index * 7919) % 1000}`, timestamp: timeMsOf(index) })));
    await driver.advance(200);
  }
}

async function workOff(driver) {
  driver.paused.clear();
  await driver.drain();
}

const valuesOf = (driver, topic) => driver.cluster.records({ topic, partition: 0 }).map(({ value }) => String(value));
const summaryOf = (driver) => valuesOf(driver, 'shop-summary').map((value) => JSON.parse(value));
const commitsInSweeps = (driver, name = 'shop') =>
  valuesOf(driver, `${name}-changelog`).filter((value) => value.includes('"sweep":')).length;
const totalsOf = (driver, column = 'events') => driver.rows('t').map((row) => row[column]);

test('a backlog whose rows outgrow the cache writes each row once, reads none back, and reports only when whole', async () => {
  const store = new MemoryStore();
  const get = jest.spyOn(store, 'get');
  const driver = await open({ openStore: async () => store });
  await pileUp(driver);
  await workOff(driver);

  expect(totalsOf(driver)).toEqual(Array(1000).fill(3));
  const summary = summaryOf(driver);
  expect(summary.filter(({ op }) => op === 'set')).toHaveLength(1000);
  expect(get.mock.calls.filter(([key]) => key.length > 1)).toEqual([]);
  expect(new Set(summary.flatMap(({ progress }) => progress?.events.accepted ?? []))).toEqual(new Set([3000]));

  await driver.send([{ uuid: 'v0', timestamp: NOON }]);
  await driver.drain();
  expect(driver.rows('t')[0]).toMatchObject({ uuid: 'v0', events: 4 });
});

test('a backlog whose windows complete as it is read is read once', async () => {
  const driver = await open();
  await pileUp(driver, (index) => NOON + index * 3000);
  await workOff(driver);
  expect([driver.rows('t').length, commitsInSweeps(driver)]).toEqual([3000, 0]);
});

test('a cache that fills little by little under live traffic is no backlog', async () => {
  const driver = await open();
  for (let first = 0; first < 1000; first += 20) {
    await driver.send(Array.from({ length: 20 }, (_, index) => ({ uuid: `v${first + index}`, timestamp: NOON })));
    await driver.advance(5000);
  }
  expect([driver.rows('t').length, commitsInSweeps(driver)]).toEqual([1000, 0]);
});

test('a revision ends a sweep, and another may begin with it', async () => {
  const driver = await open();
  await pileUp(driver);
  await driver.apply(planOf({ events, since: events }));
  await pileUp(driver);
  await workOff(driver);
  expect([totalsOf(driver), totalsOf(driver, 'since')]).toEqual([Array(1000).fill(6), Array(1000).fill(3)]);
  expect(summaryOf(driver).filter(({ op }) => op === 'set')).toHaveLength(2000);
});

test('a visitor is forgotten whichever pass they belong to', async () => {
  const driver = await open();
  await pileUp(driver);
  driver.paused.clear();
  await driver.forget('v999');
  expect(commitsInSweeps(driver)).toBeGreaterThan(0);
  expect(totalsOf(driver)).toEqual(Array(999).fill(3));
});

test.each([1, 2, 3, 4, 5, 6])(
  'every kind of table is right, whichever commits a crash follows (seed %i)',
  async (seed) => {
    const random = new SeededRandom(seed);
    const openStore = async () => {
      const store = new MemoryStore();
      const batch = store.batch.bind(store);
      // Only a commit's batch is asked for while the task reads; a restore's comes before.
      store.batch = () => (crashes && random.chance(0.5) ? { add() {}, write: () => Promise.reject(CRASH) } : batch());
      return store;
    };
    const CRASH = new Error('Kafka has the commit, and the store is lost.');
    let crashes = false;
    const plan = compilePipeline(withNewerOperators(exercisePipeline({ partitions: 1 })));
    const limits = { cacheBytes: random.pick([40_000, 120_000]) };
    const driver = await PipelineDriver.open(plan, { nowMs: NOON, limits, openStore });
    const [model, traffic] = [
      new OnePassModel({ hasNewerOperators: true }),
      new ExerciseTraffic(random, 60, { hasTies: true }),
    ];
    driver.paused.add('aggregate:0');
    for (let round = 0; round < 60; round++) {
      const sent = traffic.next(20, driver.clock.nowMs());
      for (const event of sent) model.add(0, event);
      await driver.send(sent);
      await driver.advance(300);
    }

    for (let isDone = false; !isDone;) {
      crashes = true;
      isDone = await workOff(driver).then(
        () => true,
        (error) => (error === CRASH ? false : Promise.reject(error)),
      );
      crashes = false;
      if (!isDone) await driver.restart();
    }
    const count = (wanted) => driver.rejects.filter(({ reason }) => reason === wanted).length;
    const rejects = { invalid: count('invalid'), late: count('late') };
    const outcome = { ...(await driver.status()), rejects, rows: async (table) => driver.rows(table) };
    expect(await differences(model, outcome)).toEqual([]);
    expect(commitsInSweeps(driver, 'exercise')).toBeGreaterThan(1);
  },
);
