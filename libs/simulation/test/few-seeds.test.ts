// Enough for `npm test` to notice a plain break. The slow suite beside this one runs many more.
import { simulate } from '@windrow/simulation';

test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])('the simulation finds no problem with seed %i', async (seed) => {
  expect(await simulate(seed)).toMatchObject({ problems: [] });
});
