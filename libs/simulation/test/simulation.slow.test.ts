// Needs no server.
import { simulate } from '@windrow/simulation';

const SEEDS = Array.from({ length: 200 }, (_, index) => index + 1);

test.each(SEEDS)('every event is counted once or accounted for, whatever fails (seed %i)', async (seed) => {
  const { problems, events } = await simulate(seed);
  expect(problems).toEqual([]);
  expect(events).toBeGreaterThan(20);
});

test('a seed replays its run exactly', async () => {
  const first = await simulate(7);
  expect(first.history.length).toBeGreaterThan(3);
  expect(await simulate(7)).toEqual(first);
});
