import { storageOf, withSample } from './storage';

const MINUTE_MS = 60_000;
const MINUTES_A_DAY = 1440;

/** One sample a minute. */
function historyOf(minutes, sizesAt) {
  let history = [];
  for (let minute = 0; minute <= minutes; minute++) {
    history = withSample(history, { atMs: minute * MINUTE_MS, postgres: 0, kafka: 0, levelDb: 0, ...sizesAt(minute) });
    expect(history.length).toBeLessThanOrEqual(15);
  }
  return history;
}

test('growth is unknown for the first hour, and then scaled to a day', () => {
  const sizesAt = (minute) => ({ postgres: 1000 + minute, levelDb: 1000 - minute });
  expect(storageOf([])).toBeNull();
  expect(storageOf(historyOf(59, sizesAt))?.postgres).toEqual({ bytes: 1059, growthPerDay: null });
  expect(storageOf(historyOf(60, sizesAt))).toEqual({
    measuredAt: '1970-01-01T01:00:00.000Z',
    postgres: { bytes: 1060, growthPerDay: MINUTES_A_DAY },
    kafka: { bytes: 0, growthPerDay: 0 },
    levelDb: { bytes: 940, growthPerDay: -MINUTES_A_DAY },
  });
});

test('growth that ended over a day ago no longer shows', () => {
  const sizesAt = (minute) => ({ postgres: Math.min(minute, MINUTES_A_DAY) });
  expect(storageOf(historyOf(2 * MINUTES_A_DAY - 120, sizesAt))?.postgres.growthPerDay).toBeGreaterThan(0);
  expect(storageOf(historyOf(2 * MINUTES_A_DAY + 1, sizesAt))?.postgres.growthPerDay).toBe(0);
});

test('a size that could not be measured is unknown, and not zero', () => {
  const sizesAt = (minute) => ({ kafka: minute < 100 ? null : 5000 + minute, levelDb: minute < 100 ? 1 : null });
  expect(storageOf(historyOf(300, sizesAt))).toMatchObject({
    kafka: { bytes: 5300, growthPerDay: MINUTES_A_DAY },
    levelDb: { bytes: null, growthPerDay: null },
  });
});
