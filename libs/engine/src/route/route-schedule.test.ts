import { routeSchedule, type Routing } from './route-schedule';

const ROUND_MS = 1_000_000;

function scheduleOf(inputs: number, partitions: number, { flushEveryMs = 5000, spreadsFlushes = true } = {}) {
  const plan = { flushEveryMs, input: { idleAfterMs: 60_000 } };
  return routeSchedule({ deployment: { plan, partitions, inputs: Array(inputs) }, spreadsFlushes } as never);
}

/** A task that has just committed a round's events. */
const committed: Routing = {
  isChanged: false,
  heldOffsets: 0,
  committedAtMs: ROUND_MS + 300,
  markedAtMs: ROUND_MS + 10,
  reportedIdle: false,
  emptySinceMs: ROUND_MS + 20,
  seenAtMs: ROUND_MS + 10,
  offsetsPerMs: 0.01,
  behindSinceMs: Infinity,
  reportedLag: false,
  reportedRecords: true,
};
const quiet = { ...committed, reportedRecords: false, offsetsPerMs: 0 };
const holding = { ...committed, isChanged: true, heldOffsets: 50 };

test.each([
  ['a narrow pipeline', scheduleOf(15, 16)],
  ['a task that is stepped by hand', scheduleOf(64, 64, { spreadsFlushes: false })],
])('%s commits events within 200 ms, and repeats its mark every flushEvery', (_, schedule) => {
  expect(schedule.commitDueMs(holding)).toBe(ROUND_MS + 500);
  expect(schedule.fetchDueMs(holding)).toBe(ROUND_MS + 500);
  expect(schedule.commitDueMs({ ...committed, reportedIdle: true })).toBe(ROUND_MS + 5300);
  expect([schedule.fetchDueMs(committed), schedule.waitsForRecords]).toEqual([0, true]);
});

describe('a wide pipeline', () => {
  const { commitDueMs, fetchDueMs } = scheduleOf(64, 64);

  test('sleeps until the next round, and then commits with events or without', () => {
    for (const routing of [committed, holding])
      expect([fetchDueMs(routing), commitDueMs(routing)]).toEqual([ROUND_MS + 5000, ROUND_MS + 5000]);
  });

  test('owes a round whose start came between its fetch and the end of its commit', () => {
    expect(commitDueMs({ ...committed, markedAtMs: ROUND_MS - 1 })).toBe(ROUND_MS);
  });

  test('reads ahead as traffic grows, and commits early what is worth a transaction', () => {
    expect(fetchDueMs({ ...holding, offsetsPerMs: 5.12 })).toBe(ROUND_MS + 1010);
    expect(fetchDueMs({ ...holding, offsetsPerMs: 1000 })).toBe(ROUND_MS + 210);
    expect(commitDueMs({ ...holding, heldOffsets: 20_479 })).toBe(ROUND_MS + 5000);
    expect(commitDueMs({ ...holding, heldOffsets: 20_480 })).toBe(ROUND_MS + 500);
  });

  test('reads a backlog without a pause, and commits the moment that it ends', () => {
    const backlog = { ...holding, heldOffsets: 1e6, behindSinceMs: ROUND_MS + 4000 };
    expect(fetchDueMs(backlog)).toBe(0);
    expect(commitDueMs(backlog)).toBe(ROUND_MS + 19_000);
    expect(commitDueMs({ ...holding, reportedLag: true })).toBe(0);
  });

  test('commits as soon as it has opened', () => {
    expect(commitDueMs({ ...committed, committedAtMs: -Infinity, markedAtMs: -Infinity })).toBe(-Infinity);
  });

  test('says that nothing comes twice in each idleAfter, and at once when that makes it idle', () => {
    expect(commitDueMs({ ...quiet, emptySinceMs: ROUND_MS - 59_000 })).toBe(ROUND_MS + 1000);
    for (const reportedIdle of [false, true]) expect(commitDueMs({ ...quiet, reportedIdle })).toBe(ROUND_MS + 30_000);
  });

  test('looks at an idle partition in every round, and commits what it finds', () => {
    expect(fetchDueMs({ ...quiet, reportedIdle: true })).toBe(ROUND_MS + 5000);
    expect(commitDueMs({ ...holding, reportedIdle: true })).toBe(ROUND_MS + 5000);
  });

  test('does not hold events for the whole of a long flushEvery', () => {
    expect(scheduleOf(64, 64, { flushEveryMs: 500_000 }).commitDueMs(holding)).toBe(ROUND_MS + 5300);
  });
});
