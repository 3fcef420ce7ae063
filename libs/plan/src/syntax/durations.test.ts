import { describeDuration, formatDuration, parseDuration } from './durations';

test.each([
  ['0s', 0],
  ['1500ms', 1500],
  ['90s', 90_000],
  ['30m', 1_800_000],
  ['36h', 129_600_000],
  ['3650d', 315_360_000_000],
])('%s is %i ms, both ways', (text, durationMs) => {
  expect(parseDuration(text)).toBe(durationMs);
  expect(formatDuration(durationMs)).toBe(text);
});

test.each(['', '5', '1.5h', '-1s', '1M', '1h30m', '3651d'])('%j is no duration', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test.each([
  [0, '0 ms'],
  [999, '999 ms'],
  [1000, '1 second'],
  [59_999, '59 seconds'],
  [61_000, '1 minute 1 second'],
  [7_200_500, '2 hours'],
  [1_958_689_717, '22 days 16 hours'],
  [400 * 86_400_000, '1 year 35 days'],
])('%i ms is said as %s', (durationMs, words) => {
  expect(describeDuration(durationMs)).toBe(words);
});
