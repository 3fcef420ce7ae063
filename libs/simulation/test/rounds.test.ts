// A pipeline of 16 by 16 partitions is just wide enough to commit in rounds.
import { play, visitors } from './scene';

const WIDTH = 16;
const WIDE = { partitions: WIDTH, flushEvery: '5s', input: { topics: ['clicks'], visitor: 'uuid', idleAfter: '60s' } };

/** Plays `story` once a worker has settled, just after a round. `transactions` counts those of route tasks. */
function playWide(story) {
  return play(async (scene) => {
    scene.cluster.addPartitions('clicks', WIDTH);
    const counts = { transactions: 0 };
    const onStep = (step) => void (counts.transactions += Number(/^route.* before log.commit/.test(step)));
    const run = scene.start({ onStep });
    await scene.clock.sleep(10_100);
    counts.transactions = 0;
    await story(scene, counts);
    await run.stop();
  }, WIDE);
}

const toAll = (scene) =>
  Promise.all(Array.from({ length: WIDTH }, (_, partition) => scene.send(visitors(3), { topic: 'clicks', partition })));

test('each input commits once in a flushEvery, and its events are in Postgres straight after', () =>
  playWide(async (scene, counts) => {
    for (let round = 1; round <= 3; round++) {
      for (let send = 0; send < 8; send++) {
        await scene.clock.sleep(send === 0 ? 0 : 600);
        await toAll(scene);
      }
      await scene.clock.sleep(1000);
      expect([scene.total('pages'), counts.transactions]).toEqual([round * 8 * WIDTH * 3, round * WIDTH]);
    }
  }));

test('idle inputs commit in every sixth round, complete their windows, and wake in the next round', () =>
  playWide(async (scene, counts) => {
    await toAll(scene);
    await scene.clock.sleep(15_000);
    await scene.send(visitors(1));
    await scene.clock.sleep(110_000);
    expect(Date.parse((await scene.status()).tables.pages.completeUntil)).toBeGreaterThan(
      Date.UTC(2026, 0, 5, 12, 0, 15),
    );
    counts.transactions = 0;
    await scene.clock.sleep(30_000);
    expect(counts.transactions).toBe(WIDTH);
    // This event's round is one that the idle inputs skip.
    await scene.clock.sleep(5000);
    await scene.send(visitors(1));
    await scene.clock.sleep(5500);
    expect(scene.total('pages')).toBe(3 * WIDTH + 2);
  }));

test('a drain waits for no round', () =>
  play(async (scene) => {
    scene.cluster.addPartitions('clicks', WIDTH);
    for (let batch = 0; batch < 3; batch++) await toAll(scene);
    const startMs = scene.clock.nowMs();
    await scene.drain();
    expect(scene.total('moments')).toBe(3 * 3 * WIDTH);
    expect(scene.clock.nowMs() - startMs).toBeLessThan(2000);
  }, WIDE));
