import { chance, exact, fixed, share, signedPercent } from './numbers';
import { instantOf, wallTime } from './times';

test('no digit of a decimal is lost, and rounding claims nothing', () => {
  expect(exact('123456789012345678901.000001')).toBe('123,456,789,012,345,678,901.000001');
  expect([fixed('-0.001', 2), fixed(-1234.5, 2), signedPercent(0.2)]).toEqual(['0.00', '−1,234.50', '+20.0%']);
  expect([share(0, 9), share(1, 1e6), share(1e6 - 1, 1e6), share(9, 9)]).toEqual(['0%', '<0.1%', '>99.9%', '100%']);
  expect(chance(1)).toBe('>99.9%');
});

test.each([
  ['2026-01-05T00:00', 'Asia/Kolkata', '2026-01-04T18:30Z'],
  ['2026-03-29T01:30', 'Europe/Berlin', '2026-03-29T00:30Z'],
  ['2026-03-29T03:00', 'Europe/Berlin', '2026-03-29T01:00Z'],
  ['2026-11-01T03:00', 'America/New_York', '2026-11-01T08:00Z'],
])('%s in %s is %s', (wall, zone, instant) => {
  expect(instantOf(wall, zone)).toBe(Date.parse(instant));
  expect(wallTime(instant, zone)).toBe(wall.replace('T', ' '));
});
