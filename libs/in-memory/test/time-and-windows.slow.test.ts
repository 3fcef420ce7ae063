// Needs no server.
import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const NOON = Date.UTC(2026, 0, 5, 12);
const iso = (timeMs) => new Date(timeMs).toISOString();
const click = (timestamp, uuid = 'ann', more = {}) => ({ uuid, timestamp, ...more });
const clicks = { count: 'events' };
const byMinute = (more = {}) => ({
  groupBy: ['uuid'],
  window: { tumbling: '1m', grace: '10s' },
  columns: { clicks },
  ...more,
});
const visits = (more = {}) => ({ groupBy: ['uuid'], window: { session: '10m' }, columns: { clicks }, ...more });
const total = (driver, table) => driver.rows(table).reduce((sum, row) => sum + row.clicks, 0);

function open(tables, { input = {}, ...options } = {}) {
  const plan = compilePipeline({ name: 'shop', input: { topics: ['clicks'], visitor: 'uuid', ...input }, tables });
  return PipelineDriver.open(plan, { nowMs: NOON, ...options });
}

describe('4 clicks, then silence', () => {
  const four = [0, 1, 2, 3].map((index) => click(NOON - 4 + index));

  test('are counted within flushEvery', async () => {
    const driver = await open({ minutes: byMinute() });
    await driver.send(four);
    await driver.advance(5 * SECOND);
    expect(driver.rows('minutes')).toEqual([
      { window_start: iso(NOON - MINUTE), window_end: iso(NOON), uuid: 'ann', clicks: 4 },
    ]);
  });

  test('are counted within idleAfter more with write: final, and not before', async () => {
    const driver = await open({ minutes: byMinute({ write: 'final' }) }, { inputPartitions: 3 });
    await driver.advance(20 * SECOND);
    await driver.send(four);
    await driver.advance(55 * SECOND);
    expect(driver.rows('minutes')).toEqual([]);
    await driver.advance(10 * SECOND);
    expect(total(driver, 'minutes')).toBe(4);
  });
});

test('an event stamped ahead of its arrival does not make the next ten late, now or on replay', async () => {
  for (const isReplay of [false, true]) {
    const driver = await open({ minutes: byMinute() });
    if (isReplay) driver.paused.add('route:clicks:0');
    await driver.send([click(NOON + 50 * MINUTE, 'fast-clock'), click(NOON + 61 * MINUTE, 'faster-clock')]);
    await driver.send(Array.from({ length: 10 }, () => click(NOON)));
    await driver.advance(isReplay ? 3 * HOUR : SECOND);
    driver.paused.clear();
    await driver.drain();
    expect(driver.rows('minutes').map((row) => [row.uuid, row.clicks])).toEqual([
      ['ann', 10],
      ['fast-clock', 1],
    ]);
    expect(driver.rejects).toMatchObject([{ reason: 'invalid', source_offset: 1 }]);
  }
});

test('6 hours replayed from 4 partitions, one read slowly, give the rows of the live run in a small cache', async () => {
  const tables = {
    minutes: byMinute({ write: 'final' }),
    visits: visits(),
    site: { groupBy: [], window: { hopping: '10m', every: '5m' }, columns: { clicks, people: { count: 'visitors' } } },
  };
  const live = await open(tables, { inputPartitions: 4 });
  const replay = await open(tables, { inputPartitions: 4, limits: { cacheBytes: 10_000, rowsPerWrite: 50 } });
  for (let partition = 0; partition < 4; partition++) replay.paused.add(`route:clicks:${partition}`);
  for (let step = 0; step < 6 * 120; step++) {
    for (const driver of [live, replay]) {
      driver.clock.moveTo(NOON + step * 30 * SECOND);
      for (let partition = 0; partition < 4; partition++) {
        const visitor = `v${((step >> 6) * 7 + ((step * 5 + partition) % 9)) % 31}`;
        const lagMs = ((step * 7 + partition * 3) % 10) * SECOND;
        await driver.send([click(driver.clock.nowMs() - lagMs, visitor)], { partition });
      }
    }
  }
  for (let partition = 1; partition < 4; partition++) replay.paused.delete(`route:clicks:${partition}`);
  await replay.advance(10 * MINUTE);
  expect(await replay.status()).toMatchObject({ watermark: null, watermarkHeldBy: 'clicks[0]', lag: 720 });

  replay.paused.clear();
  for (const driver of [live, replay]) await driver.drain();
  for (const table of Object.keys(tables)) expect(replay.rows(table)).toEqual(live.rows(table));
  expect(total(replay, 'minutes')).toBe(2880);
  expect([...replay.rejects, ...live.rejects]).toEqual([]);
});

test('a partition with lag is not idle while Postgres and its task stall for longer than idleAfter', async () => {
  const driver = await open({ minutes: byMinute() }, { inputPartitions: 2, nowMs: NOON + HOUR });
  for (const task of ['route:clicks:1', 'sink:0', 'sink:1', 'sink:2', 'sink:3']) driver.paused.add(task);
  const backlog = Array.from({ length: 60 }, (_, minute) => click(NOON + minute * MINUTE));
  await driver.send(backlog, { partition: 0 });
  await driver.send(backlog, { partition: 1 });
  await driver.advance(5 * MINUTE);
  driver.paused.clear();
  await driver.drain();
  expect((await driver.status()).tables.minutes).toMatchObject({ counted: 120, late: 0 });
  expect(driver.rows('minutes').map((row) => row.clicks)).toEqual(backlog.map(() => 2));
});

test('after hours of silence, buffered events that wake one partition first are not late on the others', async () => {
  const driver = await open({ minutes: byMinute() }, { inputPartitions: 3 });
  for (const partition of [0, 1, 2]) await driver.send([click(NOON - partition * SECOND)], { partition });
  await driver.advance(3 * HOUR);
  expect((await driver.status()).watermark).toBe(iso(NOON));

  const buffered = Array.from({ length: 180 }, (_, minute) => click(NOON + minute * MINUTE));
  for (const partition of [0, 1, 2]) {
    await driver.send(buffered, { partition });
    await driver.advance(40 * SECOND);
  }
  await driver.drain();
  expect((await driver.status()).tables.minutes).toMatchObject({ counted: 543, late: 0 });
});

test('with write: final, more events after a drain correct both kinds of row, and leave no stale session', async () => {
  const site = byMinute({ groupBy: [], write: 'final', columns: { clicks, people: { count: 'visitors' } } });
  const driver = await open({ minutes: byMinute({ write: 'final' }), site, visits: visits({ write: 'final' }) });
  await driver.send([click(NOON - 50 * SECOND), click(NOON - 40 * SECOND)]);
  await driver.advance(10 * SECOND);
  await driver.drain();
  expect(driver.rows('site')).toMatchObject([{ clicks: 2, people: 1 }]);

  await driver.restart();
  await driver.send([click(NOON - 55 * SECOND), click(NOON - 30 * SECOND), click(NOON - 30 * SECOND, 'bob')]);
  await driver.drain();
  expect(driver.rows('minutes').map((row) => row.clicks)).toEqual([4, 1]);
  expect(driver.rows('site')).toMatchObject([{ clicks: 5, people: 2 }]);
  expect(driver.rows('visits')).toEqual([
    { window_start: iso(NOON - 55 * SECOND), window_end: iso(NOON - 30 * SECOND), uuid: 'ann', clicks: 4 },
    { window_start: iso(NOON - 30 * SECOND), window_end: iso(NOON - 30 * SECOND), uuid: 'bob', clicks: 1 },
  ]);
});

test('with 3 of 4 partitions written to, windows complete after idleAfter, and status names the quiet one', async () => {
  const driver = await open({ minutes: byMinute({ write: 'final' }) }, { inputPartitions: 4 });
  const traffic = async (seconds) => {
    for (let second = 0; second < seconds; second += 5) {
      for (const partition of [0, 1, 3]) await driver.send([click(driver.clock.nowMs())], { partition });
      await driver.advance(5 * SECOND);
    }
    return driver.status();
  };
  expect(await traffic(50)).toMatchObject({
    watermarkHeldBy: 'clicks[2]',
    tables: { minutes: { completeUntil: null } },
  });

  const status = await traffic(100);
  expect(status.inputs.filter(({ idle }) => idle)).toMatchObject([{ topic: 'clicks', partition: 2 }]);
  expect(status.tables.minutes.completeUntil).toBe(iso(NOON + MINUTE));
  expect(driver.rows('minutes')).toMatchObject([{ window_start: iso(NOON), clicks: 36 }]);
});

test('an event after its grace is listed with its offset and lateness, and the counts add up', async () => {
  const hops = byMinute({ window: { hopping: '2m', every: '1m', grace: '10s' } });
  const driver = await open(
    { minutes: byMinute(), hops, others: byMinute({ where: { uuid: 'bob' } }) },
    { nowMs: NOON + HOUR, input: { where: { not: { uuid: 'bot' } } } },
  );
  await driver.send([click(NOON + 72 * SECOND), click(NOON + 59 * SECOND), click(NOON, 'bot'), null, '{"uuid":']);
  await driver.drain();
  expect(driver.rejects.filter(({ reason }) => reason === 'late')).toMatchObject(
    ['minutes', 'hops'].map((table_name) => ({
      table_name,
      source_topic: 'clicks',
      source_partition: 0,
      source_offset: 1,
      detail: expect.stringContaining('late by 2 seconds:'),
    })),
  );
  expect(await driver.status()).toMatchObject({
    lag: 0,
    events: { read: 5, accepted: 2, filtered: 2, invalid: 1, duplicate: 0 },
    tables: {
      minutes: { counted: 1, late: 1, skipped: 0 },
      hops: { counted: 1, late: 1, skipped: 0 },
      others: { counted: 0, late: 0, skipped: 2 },
    },
  });
  // The hopping window that was still open took the event.
  expect(driver.rows('hops').map((row) => row.clicks)).toEqual([2, 1]);
});

test('an event that bridges two written sessions replaces them with one, in one transaction', async () => {
  const driver = await open({ visits: visits({ window: { session: '10m', grace: '1h' } }) }, { nowMs: NOON + HOUR });
  await driver.send([click(NOON), click(NOON + 15 * MINUTE)]);
  await driver.drain();
  expect(driver.rows('visits')).toHaveLength(2);

  await driver.send([click(NOON + 7 * MINUTE)]);
  await driver.drain();
  expect(driver.rows('visits')).toEqual([
    { window_start: iso(NOON), window_end: iso(NOON + 15 * MINUTE), uuid: 'ann', clicks: 3 },
  ]);
  const summaries = [0, 1, 2, 3].map((partition) =>
    driver.cluster.records({ topic: 'shop-summary', partition }).map(({ value }) => JSON.parse(value).op),
  );
  expect(summaries.map(String).join()).toContain('commit,delete,delete,set,commit');
});

test.each([false, true])('the first event after a restart is still late (state lost: %s)', async (loseState) => {
  // The second partition holds the watermark back, so only the stored stream time can tell.
  const driver = await open({ minutes: byMinute() }, { nowMs: NOON + HOUR, inputPartitions: 2 });
  await driver.send([click(NOON), click(NOON + 5 * MINUTE)]);
  await driver.drain();
  await driver.restart({ loseState });
  await driver.send([click(NOON + SECOND)]);
  await driver.drain();
  expect(driver.rejects).toMatchObject([{ reason: 'late', source_offset: 2 }]);
  expect(total(driver, 'minutes')).toBe(2);
});

test('daily windows in New York run from midnight to midnight, over days of 23 and 25 hours', async () => {
  const days = byMinute({ window: { tumbling: '1d', timeZone: 'America/New_York' } });
  const driver = await open({ days }, { nowMs: Date.UTC(2026, 11, 1) });
  for (const fromMs of [Date.UTC(2026, 2, 7, 5), Date.UTC(2026, 9, 31, 4)]) {
    await driver.send(Array.from({ length: 49 }, (_, hour) => click(fromMs + hour * HOUR)));
  }
  await driver.drain();
  expect(driver.rows('days').map((row) => [row.window_start, row.window_end, row.clicks])).toEqual([
    ['2026-03-07T05:00:00.000Z', '2026-03-08T05:00:00.000Z', 24],
    ['2026-03-08T05:00:00.000Z', '2026-03-09T04:00:00.000Z', 23],
    ['2026-03-09T04:00:00.000Z', '2026-03-10T04:00:00.000Z', 2],
    ['2026-10-31T04:00:00.000Z', '2026-11-01T04:00:00.000Z', 24],
    ['2026-11-01T04:00:00.000Z', '2026-11-02T05:00:00.000Z', 25],
  ]);
});

test('an event behind the watermark is late, even if its own partition was idle and knows no better', async () => {
  const driver = await open({ minutes: byMinute() }, { inputPartitions: 2, nowMs: NOON + HOUR });
  await driver.send([click(NOON), click(NOON + 10 * MINUTE)]);
  await driver.advance(2 * MINUTE);
  await driver.send([click(NOON)], { partition: 1 });
  await driver.drain();
  expect(driver.rejects).toMatchObject([{ reason: 'late', source_partition: 1 }]);
  expect(driver.rows('minutes').map((row) => row.clicks)).toEqual([1, 1]);
});
