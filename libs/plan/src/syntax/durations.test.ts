import { formatDuration, parseDuration } from './durations';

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
