import fc from 'fast-check';
import { CALENDARS, changeWindow, FixedWindows, stepBounds } from '.';

const DAY = 86_400_000;
const UNITS = ['week', 'month', 'quarter'];
/** Clocks that skip or repeat midnight, offsets of half and three quarters of an hour, and a day that never was. */
const ZONES = [
  undefined,
  'America/Asuncion',
  'America/Havana',
  'America/Sao_Paulo',
  'Asia/Tehran',
  'Asia/Kathmandu',
  'Australia/Lord_Howe',
  'Pacific/Apia',
];

function specOf(calendar, timeZone?) {
  const { longestMs } = CALENDARS[calendar];
  return { kind: 'fixed', sizeMs: longestMs, everyMs: longestMs, graceMs: 1000, calendar, timeZone };
}

/** Names the period of an instant by the date that `Intl` prints for it, with no use of offsets. */
function namerOf(unit, timeZone = 'UTC') {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, dateStyle: 'full' });
  const weekdays = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];
  return (timeMs) => {
    const [weekday, ...rest] = format.format(timeMs).split(', ');
    const date = new Date(`${rest.join(', ')} UTC`);
    if (unit === 'week') return date.getTime() / DAY - weekdays.indexOf(weekday);
    return `${date.getUTCFullYear()} ${Math.floor(date.getUTCMonth() / (unit === 'month' ? 1 : 3))}`;
  };
}

test.each(ZONES)('a window is all of the instants that are in one period in %s, and no other', (zone) => {
  const time = fc.noBias(fc.integer({ min: Date.UTC(2000, 0), max: Date.UTC(2040, 0) }));
  for (const unit of UNITS) {
    const [rules, nameOf] = [new FixedWindows(specOf(unit, zone)), namerOf(unit, zone)];
    fc.assert(
      fc.property(time, (timeMs) => {
        const [{ startMs, endMs }, ...others] = rules.windowsAt(timeMs);
        const isSame = [startMs - 1, startMs, endMs - 1, endMs].map((it) => nameOf(it) === nameOf(timeMs));
        expect([isSame, others]).toEqual([[false, true, true, false], []]);
        expect([999, 1000].map((ms) => rules.completeUntilMs(endMs + ms))).toEqual([startMs, endMs]);
        expect(rules.windowsAt(endMs)[0].startMs).toBe(endMs);
        expect(stepBounds(unit, zone ?? 'UTC', timeMs).next().value).toBe(startMs);
      }),
      { seed: 1, numRuns: 60 },
    );
  }
});

test.each([
  ['skip', 'week', 'Asia/Tehran', '2021-03-21T20:30', '2021-03-28T19:30'],
  ['skip', 'quarter', 'America/Asuncion', '2023-10-01T04:00', '2024-01-01T03:00'],
  ['repeat', 'month', 'America/Havana', '2020-11-01T04:00', '2020-12-01T05:00'],
])('where the clocks %s its midnight, a %s in %s begins with its first day', (_, unit, zone, ...bounds) => {
  const [startMs, endMs] = bounds.map((time) => Date.parse(`${time}Z`));
  const rules = new FixedWindows(specOf(unit, zone));
  for (const timeMs of [startMs, startMs + 3_600_000, endMs - 1])
    expect(rules.windowsAt(timeMs)).toEqual([{ startMs, endMs }]);
  expect(rules.windowsAt(startMs - 1)[0].endMs).toBe(startMs);
});

const days = (count) => ({ kind: 'fixed', sizeMs: count * DAY, everyMs: count * DAY, graceMs: 1000 });

test.each([
  ['days to weeks', days(1), specOf('week'), '2026-01-12'],
  ['months to days', specOf('month'), days(1), '2026-02-01'],
  ['months to quarters', specOf('month'), specOf('quarter'), '2026-04-01'],
  ['weeks to months', specOf('week'), specOf('month'), '2026-06-01'],
  ['7d, which begins on Thursday, to weeks', days(7), specOf('week'), undefined],
  ['one zone to another', specOf('month'), specOf('month', 'Asia/Kolkata'), undefined],
])('a change of %s waits for a bound that both share', (_, was, is, cutOver) => {
  const past = changeWindow(was, is, { shapes: [], graces: [] }, Date.UTC(2026, 0, 7));
  expect(past?.shapes).toEqual(cutOver && [{ spec: was, untilMs: Date.parse(cutOver) }]);
});
