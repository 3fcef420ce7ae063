import { linesOf } from './series-lines';

const at = (minute) => new Date(Date.UTC(2026, 0, 5, 12, minute)).toISOString();
const table = (minutes, completeUntil, everyMinutes = minutes) => {
  return { windowMs: minutes * 60_000, everyMs: everyMinutes * 60_000, completeUntil };
};
const MINUTES = { step: 'minute', tz: 'UTC' };
const N = [{ of: { name: 'n' }, label: 'n' }];
const seriesOf = (values) => ({ points: values.map((n, minute) => ({ start: at(minute), n })) });

test('steps in which no window begins are left out, and empty windows stay', () => {
  expect(linesOf(table(2, at(4)), seriesOf([5, 0, 0, 0, '7.5']), MINUTES, N)).toEqual({
    timesMs: [0, 2, 4].map((minute) => Date.parse(at(minute))),
    lines: [{ label: 'n', values: [5, 0, 7.5] }],
    openFrom: 2,
  });
});

test('a window is drawn where it begins, also across a change of the clocks', () => {
  const hours = Array.from({ length: 12 }, (_, hour) => new Date(Date.UTC(2026, 2, 8, 5 + hour)).toISOString());
  const series = { points: hours.map((start) => ({ start, n: 0 })) };
  const timesOf = (windows) =>
    linesOf(windows, series, { step: 'hour', tz: windows.timeZone ?? 'UTC' }, N).timesMs.map((timeMs) =>
      new Date(timeMs).toISOString().slice(11, 16),
    );
  expect(timesOf({ ...table(360, null), timeZone: 'America/New_York' })).toEqual(['05:00', '10:00', '16:00']);
  expect(timesOf(table(90, null)).slice(0, 3)).toEqual(['06:00', '07:30', '09:00']);
});

test.each([
  [table(1, at(4)), undefined],
  [table(1, at(3)), 3],
  [table(3, at(4), 1), 2],
  [table(1, null), 0],
])('%j is open from the point %j', (windows, openFrom) => {
  expect(linesOf(windows, seriesOf([1, 1, 1, 1]), MINUTES, N).openFrom).toBe(openFrom);
});

test('split by a field, the largest line comes first', () => {
  const points = [
    { start: at(0), url: '/a', n: 1 },
    { start: at(0), url: '/b', n: 2 },
  ];
  expect(linesOf(table(1, null), { points }, { ...MINUTES, by: 'url' }, N).lines.map(({ label }) => label)).toEqual([
    '/b',
    '/a',
  ]);
});
