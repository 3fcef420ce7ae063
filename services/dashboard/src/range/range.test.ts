import { rangeOf, stepName } from './range';
import { TableWindows } from './table-windows';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const A_DAY = { first: '2015-09-12T00:00:00.000Z', last: '2015-09-12T23:59:00.000Z' };
const NEW_YORK = 'America/New_York';
const windows = (everyMs, more = {}) => TableWindows.of({ everyMs, timeZone: null, calendar: null, ...more });

test.each([
  [{}, MINUTE, { choice: 'all', bounds: {}, step: 'hour', beforeMs: NaN }],
  [{ last: '1h' }, MINUTE, { bounds: { from: '2015-09-12T23:00:00.000Z' }, step: 'minute' }],
  [{ last: '30d', step: 'week' }, MINUTE, { choice: '30d', bounds: { from: undefined }, step: 'week' }],
  [{ from: '2013-01-01', last: '1h' }, MINUTE, { choice: 'custom', bounds: { to: undefined }, step: 'week' }],
  [{ from: 'soon', step: 'eon', tz: 'Mars/Base' }, null, { choice: 'all', step: 'hour' }],
])('%j over windows of %j ms, years after the data', (params, everyMs, expected) => {
  expect(rangeOf(params, A_DAY, windows(everyMs))).toMatchObject(expected);
});

test.each([
  [DAY, null, NEW_YORK, 'UTC'],
  [6 * HOUR, null, NEW_YORK, 'UTC'],
  [DAY, 'Asia/Tokyo', NEW_YORK, 'Asia/Tokyo'],
  [HOUR, null, NEW_YORK, NEW_YORK],
  [HOUR, null, 'Asia/Kolkata', 'UTC'],
  [HOUR, 'Asia/Kolkata', undefined, 'Asia/Kolkata'],
  [30 * MINUTE, null, 'Asia/Kolkata', 'Asia/Kolkata'],
  [null, null, NEW_YORK, NEW_YORK],
])('windows of %j ms in %s, seen from %s, are shown in %s', (everyMs, timeZone, tz, zone) => {
  expect(rangeOf({ tz }, A_DAY, windows(everyMs, { timeZone })).zone).toBe(zone);
});

test.each([
  [5 * MINUTE, null, 'window hour day week month quarter'],
  [7 * MINUTE, null, 'window day week month quarter'],
  [DAY, null, 'day week month quarter'],
  [7 * DAY, null, 'window'],
  [7 * DAY, 'week', 'week'],
  [31 * DAY, 'month', 'month quarter'],
  [92 * DAY, 'quarter', 'quarter'],
])('windows of %j ms and the calendar %s are charted by: %s', (everyMs, calendar, names) => {
  const range = rangeOf({ step: 'minute' }, A_DAY, windows(everyMs, { calendar }));
  expect(range.steps.map((step) => stepName(step, range.windows)).join(' ')).toBe(names);
  expect(range.step).toBe(range.steps[0]);
});

test.each([
  [{ last: '1h' }, windows(DAY), '2026-03-10', ['2026-03-09', '2026-03-10', '2026-03-11']],
  [{ last: '30d' }, windows(7 * DAY), '2026-03-05', ['2026-01-15', '2026-02-12', '2026-03-12']],
  [{ last: '30d' }, windows(31 * DAY, { calendar: 'month' }), '2026-03-01', ['2026-02-01', '2026-03-01', '2026-04-01']],
  [{ from: '2026-03-07T12:00Z' }, windows(DAY), '2026-03-10', ['2026-03-05', '2026-03-08', '2026-03-11']],
  [
    { last: '7d' },
    windows(DAY, { timeZone: NEW_YORK }),
    '2026-03-10T04:00Z',
    ['2026-02-25T05:00Z', '2026-03-04T05:00Z', '2026-03-11T04:00Z'],
  ],
])('the period before %j has as many whole windows (%#)', (params, grid, last, bounds) => {
  const { beforeMs, fromMs, toMs } = rangeOf(params, { first: '2025-01-02', last }, grid);
  expect([beforeMs, fromMs, toMs]).toEqual(bounds.map(Date.parse));
});
