import fc from 'fast-check';
import { changeWindow, FixedWindows, SessionWindows, WindowGrid } from '.';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const fixed = (sizeMs, more = {}) => ({ kind: 'fixed', sizeMs, everyMs: sizeMs, graceMs: 0, ...more });
const boundsAt = (spec, time) =>
  new WindowGrid(spec)
    .windowsAt(Date.parse(time))
    .map(({ startMs, endMs }) => [startMs, endMs].map((ms) => new Date(ms).toISOString().slice(0, 16)).join(' '));

test('a grid gives every window that holds a time, in whatever order times are asked', () => {
  const shape = fc.tuple(fc.integer({ min: 1, max: 20 }), fc.nat(40));
  fc.assert(
    fc.property(shape, fc.array(fc.integer({ min: 100, max: 200 })), ([everyMs, extraMs], times) => {
      const sizeMs = everyMs + extraMs;
      const grid = new WindowGrid(fixed(sizeMs, { everyMs }));
      const all = Array.from({ length: 201 }, (_, n) => ({ startMs: n * everyMs, endMs: n * everyMs + sizeMs }));
      for (const timeMs of times) {
        expect(grid.windowsAt(timeMs)).toEqual(all.filter((it) => it.startMs <= timeMs && timeMs < it.endMs));
        expect(grid.lastEndMs(timeMs)).toBe(all.findLast((it) => it.endMs <= timeMs).endMs);
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ['a 23-hour day', DAY, 'America/New_York', '2026-03-08T12:00Z', '2026-03-08T05:00 2026-03-09T04:00'],
  ['a 25-hour day', DAY, 'America/New_York', '2026-11-02T04:30Z', '2026-11-01T04:00 2026-11-02T05:00'],
  ['a day without a midnight', DAY, 'America/Havana', '2026-03-08T05:00Z', '2026-03-08T05:00 2026-03-09T04:00'],
  ['the repeated hour', HOUR, 'America/New_York', '2026-11-01T06:30Z', '2026-11-01T06:00 2026-11-01T07:00'],
  ['a half-hour zone', HOUR, 'Asia/Kolkata', '2026-01-05T12:00Z', '2026-01-05T11:30 2026-01-05T12:30'],
  ['a short morning', 6 * HOUR, 'Europe/Berlin', '2026-03-29T02:00Z', '2026-03-28T23:00 2026-03-29T04:00'],
])('windows follow the local clock: %s', (_, sizeMs, timeZone, time, bounds) => {
  expect(boundsAt(fixed(sizeMs, { timeZone }), time)).toEqual([bounds]);
});

test.each(['America/New_York', 'Australia/Lord_Howe', 'Pacific/Apia'])(
  'tumbling windows tile the year in %s',
  (zone) => {
    for (const sizeMs of [DAY, 90 * 60_000]) {
      const grid = new WindowGrid(fixed(sizeMs, { timeZone: zone }));
      let timeMs = grid.lastEndMs(Date.UTC(2011, 8, 15));
      const gaps = [];
      while (timeMs < Date.UTC(2012, 0, 5)) {
        const windows = grid.windowsAt(timeMs);
        if (windows.length !== 1 || windows[0].startMs !== timeMs) gaps.push(timeMs);
        timeMs = windows[0].endMs;
      }
      expect(gaps).toEqual([]);
    }
  },
);

test('a session is open up to and including end + gap + grace', () => {
  const rules = new SessionWindows({ kind: 'session', gapMs: 10, graceMs: 5 });
  const session = { startMs: 100, endMs: 120, gapMs: 10 };
  expect([89, 90, 130, 131].map((timeMs) => rules.joins(session, timeMs, 131))).toEqual([false, true, true, false]);
  expect([135, 136].map((streamTimeMs) => rules.joins(session, 125, streamTimeMs))).toEqual([true, false]);
  expect(rules.completeUntilMs(rules.closesAtMs(session))).toBe(120);
});

test('a fixed window is complete once the watermark is its grace past its end', () => {
  const rules = new FixedWindows(fixed(60, { graceMs: 10 }));
  expect([129, 130, 189].map((watermarkMs) => rules.completeUntilMs(watermarkMs))).toEqual([60, 120, 120]);
});

const NO_PAST = { shapes: [], graces: [] };

test('a new size takes over at the first shared bound past the data, or never', () => {
  expect(changeWindow(fixed(60), fixed(300), NO_PAST, 300).shapes).toEqual([{ spec: fixed(60), untilMs: 600 }]);
  expect(
    changeWindow(fixed(DAY), fixed(DAY, { timeZone: 'Asia/Kolkata' }), NO_PAST, Date.UTC(2026, 0)),
  ).toBeUndefined();
});

test('through any changes, windows tile time, seen windows stay, closed ones stay closed, and completeness is true', () => {
  const spec = fc.record({ sizeMs: fc.constantFrom(2, 3, 6, 10), graceMs: fc.nat(12) });
  fc.assert(
    fc.property(spec, fc.array(fc.tuple(spec, fc.nat(15)), { maxLength: 6 }), (first, changes) => {
      let [was, past, highestMs] = [fixed(first.sizeMs, first), NO_PAST, 20];
      const times = Array.from({ length: 160 }, (_, timeMs) => timeMs);
      for (const [next, advanceMs] of changes) {
        const [is, before] = [fixed(next.sizeMs, next), new FixedWindows(was, past)];
        [was, past] = [is, changeWindow(was, is, past, (highestMs += advanceMs))];
        const after = new FixedWindows(is, past);
        const faults = times.filter((timeMs) => {
          const [window, ...others] = after.windowsAt(timeMs);
          const [closesAtMs, closedAtMs] = [after, before].map((rules) => rules.closesAtMs(window.endMs));
          const isSeen = timeMs <= highestMs;
          return (
            others.length > 0 ||
            after.windowsAt(window.endMs)[0].startMs !== window.endMs ||
            (isSeen && String(Object.values(before.windowsAt(timeMs)[0])) !== String(Object.values(window))) ||
            (isSeen && (closedAtMs <= highestMs ? closesAtMs !== closedAtMs : closesAtMs < closedAtMs)) ||
            window.endMs <= after.completeUntilMs(closesAtMs - 1) ||
            after.completeUntilMs(timeMs + 1) < after.completeUntilMs(timeMs)
          );
        });
        expect(faults).toEqual([]);
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});
