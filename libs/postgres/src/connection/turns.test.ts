import { setImmediate } from 'node:timers/promises';
import { ManualClock } from '@windrow/testing';
import { Turns } from './turns';

/** Five callers and two turns. Each one that has started is listed, with the means to end it. */
async function crowd() {
  const clock = new ManualClock(0);
  const turns = new Turns(2, clock);
  const started = [];
  const outcomes = Promise.allSettled(
    Array.from({ length: 5 }, () => turns.run(() => new Promise((end, fail) => started.push({ end, fail })))),
  );
  const at = async (timeMs: number) => (
    await setImmediate(),
    clock.moveTo(timeMs),
    await setImmediate(),
    started.length
  );
  return { clock, started, outcomes, at };
}

test('callers take turns for as long as turns keep ending, however they end', async () => {
  const { clock, started, outcomes, at } = await crowd();
  expect(await at(400)).toBe(2);
  started[0].fail('lost');
  expect(await at(800)).toBe(3);
  for (const index of [1, 2, 3, 4]) {
    started[index].end(index);
    await at(800);
  }
  expect(await outcomes).toMatchObject([{ reason: 'lost' }, { value: 1 }, { value: 2 }, { value: 3 }, { value: 4 }]);
  expect(clock.nextWakeMs).toBe(Infinity);
});

test('turns that do not end hold nobody up for long', async () => {
  const { at } = await crowd();
  expect([await at(499), await at(500)]).toEqual([2, 5]);
});
