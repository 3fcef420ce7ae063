import { play, SHOP, visitors } from './scene';

const NOTHING = { route: 0, aggregate: 0, sink: 0 };

test.each([
  ['route', /^route.* before .*(commit|write)/],
  ['aggregate', /^aggregate.* before .*write/],
  ['sink', /^sink.* before database.write/],
])('lag is charged to a %s that is stuck, and freshness stops at the time that it stuck', (stage, step) =>
  play(async (scene) => {
    let stuckUntilMs = 0;
    scene.start({
      onStep: (it) => step.test(it) && scene.clock.sleep(Math.max(0, stuckUntilMs - scene.clock.nowMs())),
    });
    await scene.send(visitors(5));
    await scene.clock.sleep(10_000);
    const stuckAtMs = scene.clock.nowMs();
    stuckUntilMs = stuckAtMs + 30_000;
    await scene.clock.sleep(stage === 'route' ? 2000 : 0);
    await scene.send(visitors(10));
    await scene.clock.sleep(20_000);
    const stuck = await scene.status();
    expect(stuck).toMatchObject({ lag: 10, lagByStage: { ...NOTHING, [stage]: 10 }, unownedTasks: [] });
    expect(stuckAtMs - Date.parse(stuck.freshAsOf)).toBeGreaterThanOrEqual(0);
    // In a lull it is told to Postgres every sixth flush.
    expect(stuckAtMs - Date.parse(stuck.freshAsOf)).toBeLessThan(8000);

    await scene.clock.sleep(20_000);
    const freed = await scene.status();
    expect(freed).toMatchObject({ lag: 0, lagByStage: NOTHING });
    expect(Date.parse(freed.at) - Date.parse(freed.freshAsOf)).toBeLessThanOrEqual(3000);
  }),
);

test('writes saved are those that one write for each event and table would have made', () =>
  play(
    async (scene) => {
      await scene.send(visitors(100, { uuid: 'one' }));
      await scene.drain();
      expect(await scene.status()).toMatchObject({ writes: { made: 1, saved: 99 }, workers: [] });
      expect((await scene.status()).unownedTasks).toHaveLength(5);
    },
    { tables: { pages: SHOP.tables.pages } },
  ));

test('a worker removes rows and rejects past their retention, by event time and by the clock', () =>
  play(
    async (scene) => {
      scene.start();
      await scene.send([...visitors(1), { no: 'visitor' }]);
      await scene.clock.sleep(200_000);
      expect([scene.total('pages'), scene.database.current.rejects.length]).toEqual([1, 0]);
      await scene.send(visitors(2));
      await scene.clock.sleep(70_000);
      expect([scene.total('pages'), scene.total('visits')]).toEqual([2, 3]);
    },
    { retainRejects: '1m', tables: { ...SHOP.tables, pages: { ...SHOP.tables.pages, retain: '1m' } } },
  ));
