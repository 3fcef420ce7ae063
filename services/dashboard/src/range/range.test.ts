import { rangeOf } from './range';

const A_DAY = { first: '2015-09-12T00:00:00.000Z', last: '2015-09-12T23:59:00.000Z' };

test.each([
  [{}, 60_000, { choice: 'all', bounds: {}, step: 'hour' }],
  [{ last: '1h' }, 60_000, { bounds: { from: '2015-09-12T23:00:00.000Z' }, step: 'minute' }],
  [{ last: '1h' }, 86_400_000, { bounds: { from: A_DAY.last }, step: 'day' }],
  [{ last: '30d', step: 'week' }, 60_000, { choice: '30d', bounds: { from: undefined }, step: 'week' }],
  [{ from: '2013-01-01', last: '1h' }, 60_000, { choice: 'custom', bounds: { to: undefined }, step: 'week' }],
  [{ from: 'soon', step: 'eon', tz: 'Mars/Base' }, null, { choice: 'all', step: 'hour' }],
])('%j over windows of %j ms, years after the data', (params, everyMs, expected) => {
  expect(rangeOf(params, A_DAY, everyMs)).toMatchObject(expected);
});
