import { compilePipeline } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { PipelineDriver } from '../src/pipeline-driver';

const MINUTE = 60_000;
const NOON = Date.UTC(2026, 0, 5, 12);
const click = (id, afterMs = 0, uuid = 'ann') => ({ uuid, id, timestamp: NOON + afterMs });

function open(options = {}) {
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid', id: 'id', dedupeWithin: '10m' },
    partitions: 1,
    tables: { days: { groupBy: [], window: { tumbling: '1d' }, columns: { clicks: { count: 'events' } } } },
  });
  return PipelineDriver.open(plan, { nowMs: NOON + 600 * MINUTE, ...options });
}

async function countsOf(driver) {
  await driver.drain();
  return [driver.rows('days')[0].clicks, (await driver.status()).events.duplicate];
}

test("a visitor's id counts once, on any partition; another visitor's, or none, is no duplicate", async () => {
  const driver = await open({ inputPartitions: 2 });
  await driver.send([click(7), click('7', 5), click(7, 0, 'bob'), click(null), click(null)]);
  await driver.send([click(7, 9)], { partition: 1 });
  expect(await countsOf(driver)).toEqual([4, 2]);
});

test('an id is remembered for dedupeWithin from its first sight, and no longer', async () => {
  const driver = await open();
  await driver.send([click('a'), click('a', 10 * MINUTE)]);
  expect(await countsOf(driver)).toEqual([1, 1]);
  await driver.send([click('a', 10 * MINUTE + 1)]);
  expect(await countsOf(driver)).toEqual([2, 1]);
});

test('ids outlast a small cache, a restart and a lost store, and leave the changelog when their time is up', async () => {
  const driver = await open({ limits: { cacheBytes: 50_000 } });
  const events = Array.from({ length: 5000 }, (_, index) => click(index, index));
  await driver.send(events);
  await driver.drain();
  await driver.restart({ loseState: true });
  await driver.send(events);
  expect(await countsOf(driver)).toEqual([5000, 5000]);

  await driver.send([click(null, 11 * MINUTE)]);
  await driver.drain();
  driver.cluster.compact('shop-changelog', { dropTombstones: true });
  expect(driver.cluster.records({ topic: 'shop-changelog', partition: 0 })).toHaveLength(1);
});

test("one visitor's thousands of ids are told apart while some expire and others come, as a Map would", async () => {
  const random = new SeededRandom(1);
  const driver = await open({ limits: { cacheBytes: 20_000 } });
  const rememberedUntil = new Map();
  let duplicates = 0;
  for (let minute = 0; minute < 40; minute++) {
    // Bursts and lulls, so that pages fill, gain children, and empty again above children that live on.
    const length = minute % 13 < 2 ? 1500 : 20;
    const events = Array.from({ length }, (_, index) => click(random.below(3000), minute * MINUTE + index));
    for (const { id, timestamp } of events) {
      if (timestamp <= rememberedUntil.get(id)) duplicates++;
      else rememberedUntil.set(id, timestamp + 10 * MINUTE);
    }
    await driver.send(events);
    expect((await countsOf(driver))[1]).toBe(duplicates);
  }
});
