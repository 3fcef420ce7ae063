// Needs no server.
import { changelogName, topicsOf } from '@windrow/engine';
import { MemoryDatabase } from '@windrow/in-memory';
import { compilePipeline } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import {
  announceRepartition,
  applyPlan,
  existingDefinition,
  findDefinition,
  removeTopics,
  repartition,
  requestForget,
} from '@windrow/worker';
import { gated } from '../src/faulty-port';
import { CLICKS, play, SHOP, visitors } from './scene';

const window = { tumbling: '1h', grace: '1s' };
/** Nothing closes by itself while a test runs, so every row depends on state that was dealt out. */
const LONG = {
  input: { ...SHOP.input, id: 'id', anonymous: true },
  tables: {
    pages: { ...SHOP.tables.pages, window },
    moments: { ...SHOP.tables.moments, window },
    visits: { ...SHOP.tables.visits, window: { session: '30m', grace: '1s' } },
  },
};
const COUNT = 40;
const round = (id) => [...visitors(COUNT, { id }), ...visitors(COUNT).map(({ uuid }) => ({ url: '/', id: id + uuid }))];

const storedPlan = async ({ log, plan }) => (await findDefinition(log, plan.name))?.plan ?? plan;

function change(scene, partitions, kafka = scene.log, onWarning = () => undefined) {
  const awaitWorkers = (_, isDone) => scene.until(isDone);
  return repartition('shop', partitions, { kafka, clock: scene.clock, awaitWorkers, onWarning });
}

/** Sends a round of new events, with the one before it again, and has the workers write everything. */
async function sendRound(scene, number) {
  await scene.send([...round(`r${number}`), ...(number > 1 ? round(`r${number - 1}`) : [])]);
  expect(await scene.drain({ plan: await storedPlan(scene) })).toBeUndefined();
}

async function expectRounds(scene, rounds) {
  const eventsOf = (table) => scene.rows(table).map(({ events }) => events);
  expect(scene.rows('pages')).toMatchObject([{ events: 2 * COUNT * rounds, visitors: COUNT }]);
  expect(eventsOf('moments')).toEqual(Array(COUNT).fill(rounds));
  expect(eventsOf('visits')).toEqual(Array(COUNT).fill(rounds));
  expect(await scene.status()).toMatchObject({
    events: { accepted: 2 * COUNT * rounds, duplicate: 2 * COUNT * (rounds - 1) },
    tables: { visits: { counted: COUNT * rounds, skipped: COUNT * rounds } },
  });
}

test.each([[[5]], [[1]], [[8, 3]], [[4, 1, 6, 2]]])(
  'from 2 partitions to %j: windows, sessions, ids and counts go on, with no old input',
  (counts) =>
    play(async (scene) => {
      const { ended } = scene.start();
      await sendRound(scene, 1);
      for (const [index, partitions] of counts.entries()) {
        await scene.log.trim(CLICKS, (await scene.log.offsets(CLICKS)).endOffset);
        const before = await existingDefinition(scene.log, 'shop');
        const changed = await change(scene, partitions);
        await expectRounds(scene, index + 1);
        await sendRound(scene, index + 2);
        await expectRounds(scene, index + 2);
        expect(await scene.database.current.progress()).toHaveLength(partitions);
        expect(await scene.log.partitionCount(changelogName(before))).toBeUndefined();
        expect(await scene.log.partitionCount(changelogName(changed))).toBe(partitions);
      }
      expect(await Promise.race([ended, 'running'])).toBe('running');
    }, LONG),
);

test('the timers go with their entries, so the state is empty once every window has closed', () =>
  play(async (scene) => {
    scene.start();
    await scene.send(visitors(COUNT));
    await scene.clock.sleep(2000);
    const changed = await change(scene, 3);
    await scene.clock.sleep(20_000);
    await scene.send([{ uuid: 'last', url: '/' }]);
    await scene.clock.sleep(5000);

    const { topic } = topicsOf(changed).changelog;
    scene.cluster.compact(topic, { dropTombstones: true });
    const kept = [0, 1, 2].flatMap((partition) => scene.cluster.records({ topic, partition }));
    expect(kept.filter(({ key, value }) => /v\d/.test(key.toString() + (key[0] === 2 ? value : '')))).toEqual([]);
    expect(kept.some(({ key }) => key.includes('last'))).toBe(true);
  }));

test('a visitor whose values and timers are kept in parts keeps them', () =>
  play(async (scene) => {
    const event = { uuid: 'v'.repeat(600_000), url: '/', id: 'a' };
    scene.start();
    await scene.send([event]);
    await scene.clock.sleep(3000);
    await change(scene, 3);
    await scene.send([event]);
    await scene.send([{ ...event, id: 'b' }]);
    expect(await scene.drain({ plan: await storedPlan(scene) })).toBeUndefined();
    expect(scene.rows('pages')).toMatchObject([{ events: 2, visitors: 1 }]);
  }, LONG));

test('killed at any call, it is finished by the workers, or has changed nothing', async () => {
  const outcomes = new Set();
  for (let calls = 0, wasKilled = true; wasKilled; calls += 7) {
    await play(async (scene) => {
      scene.start();
      await sendRound(scene, 1);
      let left = calls;
      const gate = async () => {
        if (left-- <= 0) throw new OperatorError('Killed.');
      };
      const killed = gated(scene.cluster.connect({ beforeStep: gate }), gate);
      wasKilled = await change(scene, 3, killed).then(
        () => false,
        ({ message }) => message === 'Killed.',
      );
      await scene.clock.sleep(40_000);
      const { partitions, repartitioning, next } = await existingDefinition(scene.log, 'shop');
      expect([repartitioning, next]).toEqual([undefined, undefined]);
      outcomes.add(`${wasKilled} ${partitions}`);
      await sendRound(scene, 2);
      await expectRounds(scene, 2);
    }, LONG);
  }
  expect([...outcomes]).toEqual(['true 2', 'true 3', 'false 3']);
});

test('a worker that slept through it wakes to a deleted changelog, and carries on', () =>
  play(async (scene) => {
    const sleeper = scene.start();
    await scene.send(round('r1'));
    await scene.clock.sleep(500);
    sleeper.freeze(60_000);
    const other = scene.start();
    await change(scene, 3);
    await other.stop();
    await scene.send([...round('r2'), ...round('r1')]);
    await scene.clock.sleep(150_000);
    expect([await Promise.race([sleeper.ended, 'running']), sleeper.worker.waitingFor]).toEqual(['running', []]);
    await expectRounds(scene, 2);
  }, LONG));

test.each([
  ['an older backup', (scene) => scene.database.restore(25)],
  ['an empty schema', (scene) => (scene.database.current = new MemoryDatabase())],
])('Postgres goes back to %s: a slow sink holds the others at each change', (_, goBack) =>
  play(async (scene) => {
    const worker = scene.start();
    for (const [index, partitions] of [4, 1, 3].entries()) {
      await sendRound(scene, index + 1);
      await change(scene, partitions);
    }
    await sendRound(scene, 4);
    await worker.stop();
    await goBack(scene);
    // Otherwise its older totals would be written last.
    const onStep = (step) => step === 'sink:1 before database.write' && scene.clock.sleep(4000);
    expect(await scene.drain({ plan: await storedPlan(scene), onStep })).toBeUndefined();
    await expectRounds(scene, 4);
  }, LONG),
);

test('a forget that was sent by the old count is not answered, and one by the new count erases', () =>
  play(async (scene) => {
    scene.start();
    await sendRound(scene, 1);
    const before = await existingDefinition(scene.log, 'shop');
    const changed = await change(scene, 5);
    await requestForget(scene.log, before, 'v1', 'stale');
    await requestForget(scene.log, changed, 'v2', 'fresh');
    await scene.until(() => scene.database.current.hasForgotten('fresh'));
    await sendRound(scene, 2);
    expect(await scene.database.current.hasForgotten('stale')).toBe(false);
    // What v2 sent again is new to the pipeline, and the round before is gone.
    const eventsOf = (visitor) => scene.rows('visits').find(({ uuid }) => uuid === visitor).events;
    expect([eventsOf('v1'), eventsOf('v2'), (await scene.status()).events.duplicate]).toEqual([2, 2, 2 * COUNT - 1]);
  }, LONG));

test('a copy that has lain for longer than tombstones are kept is begun again, in another topic', () =>
  play(async (scene) => {
    await sendRound(scene, 1);
    const from = await existingDefinition(scene.log, 'shop');
    await announceRepartition(from, 3, scene.log, { nowMs: () => scene.clock.nowMs() - 86_400_000 });
    scene.start();
    const changed = await change(scene, undefined);
    expect(changed).toMatchObject({ partitions: 3, repartitioned: { generation: 2 } });
    expect(await scene.log.partitionCount(changelogName(from, 1))).toBeUndefined();
    await sendRound(scene, 2);
    await expectRounds(scene, 2);
  }, LONG));

test('an old changelog that may not be deleted is named, and the change ends all the same', () =>
  play(async (scene) => {
    scene.start();
    await scene.clock.sleep(1000);
    const refuse = async (call) => {
      if (call === 'deleteTopics') throw new OperatorError('Not authorized.');
    };
    const warnings = [];
    const changed = await change(scene, 3, gated(scene.log, refuse), (warning) => warnings.push(warning));
    expect([changed.partitions, changed.repartitioning]).toEqual([3, undefined]);
    expect(warnings).toEqual([expect.stringMatching(/^shop-changelog is needed no more.* Not authorized\.$/)]);
  }));

test('a file without the key keeps the count, and a worker refuses a file with another', () =>
  play(async (scene) => {
    scene.start();
    await scene.clock.sleep(1000);
    const changed = await change(scene, 3);
    const file = compilePipeline({ ...SHOP, partitions: undefined, flushEvery: '2s' });
    expect((await applyPlan(file, scene.log)).differences).toEqual(['flushEvery: was 1s, is 2s']);
    expect(await scene.drain({ plan: file })).toBeUndefined();
    expect(await scene.drain({ plan: { ...file, partitions: 2 } })).toContain('partitions: was 3, is 2');

    await removeTopics(scene.log, 'shop', changed);
    expect(await scene.log.partitionCount(changelogName(changed))).toBeUndefined();
  }));
