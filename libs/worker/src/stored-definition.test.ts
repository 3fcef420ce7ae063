import { definitionWrite } from '@windrow/engine';
import { MemoryCluster } from '@windrow/log';
import { internalTopics } from '@windrow/topics';
import { changeDefinition } from './stored-definition';

// On Jest's timers, because the library that has `ManualClock` depends on this one.
const clock = {
  nowMs: () => Date.now(),
  sleep: (durationMs, signal) =>
    new Promise((wake) => {
      setTimeout(wake, signal?.aborted ? 0 : durationMs);
      signal?.addEventListener('abort', wake);
    }),
};
beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

test('writers that keep fencing one another make way, and each change is made once', async () => {
  const log = new MemoryCluster(clock).connect();
  await log.createTopics([internalTopics('shop', 1).control]);
  let decisions = 0;
  const change = async (afterMs) => {
    await clock.sleep(afterMs);
    return changeDefinition(log, clock, 'shop', async (stored) => {
      decisions++;
      await clock.sleep(30);
      const definition = { plan: { name: 'shop' }, format: 2, revision: (stored?.revision ?? 0) + 1 };
      return { definition, writes: [definitionWrite(definition)] };
    });
  };
  const [changes] = await Promise.all([Promise.all([0, 10, 20].map(change)), jest.runAllTimersAsync()]);
  expect(changes.map(({ revision }) => revision).sort()).toEqual([1, 2, 3]);
  expect(decisions).toBeGreaterThan(changes.length);
});
