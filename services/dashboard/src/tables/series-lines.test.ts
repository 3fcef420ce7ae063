import { linesOf } from './series-lines';

const at = (minute) => new Date(Date.UTC(2026, 0, 5, 12, minute)).toISOString();
const table = (minutes, completeUntil, everyMinutes = minutes) => {
  return { windowMs: minutes * 60_000, everyMs: everyMinutes * 60_000, completeUntil };
};
const seriesOf = (values) => ({ points: values.map((n, minute) => ({ start: at(minute), n })) });

test('steps in which no window begins are left out, and empty windows stay', () => {
  expect(linesOf(table(2, at(4)), seriesOf([5, 0, 0, 0, '7.5']), 'minute', ['n'])).toEqual({
    timesMs: [0, 2, 4].map((minute) => Date.parse(at(minute))),
    lines: [{ label: 'n', values: [5, 0, 7.5] }],
    openFrom: 2,
  });
});

test.each([
  [table(1, at(4)), undefined],
  [table(1, at(3)), 3],
  [table(3, at(4), 1), 2],
  [table(1, null), 0],
])('%j is open from the point %j', (windows, openFrom) => {
  expect(linesOf(windows, seriesOf([1, 1, 1, 1]), 'minute', ['n']).openFrom).toBe(openFrom);
});

test('split by a field, the largest line comes first', () => {
  const points = [
    { start: at(0), url: '/a', n: 1 },
    { start: at(0), url: '/b', n: 2 },
  ];
  expect(linesOf(table(1, null), { points }, 'minute', ['n'], 'url').lines.map(({ label }) => label)).toEqual([
    '/b',
    '/a',
  ]);
});
