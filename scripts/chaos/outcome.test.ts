import { wrongSums } from './outcome';

const events = { read: 10, accepted: 7, filtered: 1, invalid: 1, duplicate: 1 };
const pages = { counted: 5, late: 1, skipped: 1 };
const status = { lag: 0, events, tables: { pages } };

test.each([
  [{}, 10, []],
  [{}, 11, ['read: 10, not 11']],
  [{ lag: 3 }, 10, ['lag: 3, not 0']],
  [{ events: { ...events, duplicate: 2 } }, 10, ['the outcomes of events: 11, not 10']],
  [{ tables: { pages: { ...pages, late: 0 } } }, 10, ['the outcomes in pages: 6, not 7']],
])('a status with %j, after %i events, has the wrong sums %j', (change, sent, expected) => {
  expect(wrongSums({ ...status, ...change }, sent)).toEqual(expected);
});
