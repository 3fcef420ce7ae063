// Needs no server.
import { PipelineDriver } from '@windrow/in-memory';
import { MemoryCluster } from '@windrow/log';
import { compilePipeline } from '@windrow/pipeline';
import { ManualClock } from '@windrow/testing';
import { candidatesOf, measure, projectStorage, sampleOfFiles, sampleOfKafka } from '../src';

const START_MS = Date.UTC(2026, 0, 5, 12);
const columns = { events: { count: 'events' } };
const planOf = (tables, rest = {}) =>
  compilePipeline({ name: 'shop', input: { topics: ['clicks'], visitor: 'uuid' }, tables, ...rest });
const byVisitor = (window, write = 'updates') => ({ groupBy: ['uuid'], window, write, columns });
const ONLY_CURRENT = { sizesMs: [], gracesMs: [], flushesMs: [] };

function measureFile(plan, events, choices = {}, options = {}) {
  async function* chunks() {
    yield events.map((it) => ({
      json: Buffer.from(JSON.stringify(it)),
      visitor: Buffer.from(it.uuid),
      timeMs: it.timestamp,
    }));
  }
  return measure(plan, candidatesOf(plan, choices), sampleOfFiles(plan, chunks()), { liveFlushes: 1000, ...options });
}

/** Each `[partition, arrivalMs, event]` is written to a topic of the producer's timestamps. */
async function kafkaSample(plan, records, options = {}) {
  const log = new MemoryCluster(new ManualClock(START_MS)).connect();
  await log.createTopics([{ topic: 'clicks', partitions: 2, settings: {} }]);
  for (const [partition, timestampMs, event] of records) {
    const value = Buffer.isBuffer(event) ? event : JSON.stringify(event);
    await log.append([{ topic: 'clicks', partition, records: [{ value, timestampMs }] }]);
  }
  return sampleOfKafka(plan, log, { records: 1e6, nowMs: START_MS + 1e9, ...options });
}

/** A visitor who clicks once a second, between flushes. */
const steady = (seconds, uuid = 'a') =>
  Array.from({ length: seconds }, (_, n) => ({ uuid, timestamp: START_MS + 500 + 1000 * n }));

test('a click a second for five minutes gives the figures that can be worked out by hand', async () => {
  const plan = planOf({ minutes: byVisitor({ tumbling: '1m', grace: '10s' }) });
  const { tables } = await measureFile(plan, steady(300), { gracesMs: [0] });
  const [{ windows, graces, flushes }] = tables;
  expect(windows.map((it) => [it.sizeMs / 1000, it.rows, it.updates.writes, it.final.writes])).toEqual([
    [10, 30, 60, 30],
    [30, 10, 60, 10],
    [60, 5, 60, 5],
    [300, 1, 60, 1],
    [900, 1, 60, 1],
  ]);
  expect(flushes.map((it) => [it.flushEveryMs, it.writes])).toEqual([
    [1000, 300],
    [5000, 60],
    [15_000, 20],
  ]);
  // The click at 10.5 s closes the minute before, and the flush at 15 s says so.
  expect(windows[2]).toMatchObject({ delay: { medianMs: 15_000, p95Ms: 15_000 }, updates: { saved: 0.8 } });
  expect(windows[4].delay).toBeNull();
  // Without a grace, a minute leaves the store as the next one enters it. With one, both are there.
  expect(windows[2].peakStateBytes).toBe(2 * graces[0].peakStateBytes);
  expect(graces[0].peakStateBytes).toBeGreaterThan(0);
});

test('storage is that of the sample, scaled to a day, to `retain`, and to all visitors', async () => {
  const plan = planOf({ minutes: { ...byVisitor({ tumbling: '1m', grace: '10s' }), retain: '30d' } });
  const found = await measureFile(plan, steady(601), ONLY_CURRENT);
  // 28 and 32 in the table, and (12 + 24) / 0.7 in its index, for each of 11 rows in ten minutes.
  expect(found.tables[0].bytes.rows).toBe(1226);
  const { minutes } = projectStorage(plan, found);
  expect(minutes.postgres).toEqual({ bytesPerDay: 144 * 1226, heldBytes: 30 * 144 * 1226 });
  const record = '{"op":"upsert","table":"t0000","row":{"window_start":"2026-01-05T12:00:00.000Z"}}';
  expect(minutes.kafka.bytesPerDay / (144 * 121 * record.length)).toBeCloseTo(2, 0);
  expect(minutes.kafka.heldBytes).toBe(7 * minutes.kafka.bytesPerDay + minutes.levelDb.heldBytes);
  expect(projectStorage(plan, found, 10).minutes.postgres.bytesPerDay).toBe(1440 * 1226);
  expect(projectStorage(plan, await measureFile(plan, steady(1), ONLY_CURRENT))).toEqual({});
});

test('rows, late events and writes are those of the whole pipeline, run moment by moment', async () => {
  const tables = {
    minutes: byVisitor({ tumbling: '1m', grace: '5s' }),
    held: byVisitor({ hopping: '4m', every: '2m', grace: '5s' }, 'final'),
    visits: byVisitor({ session: '20s', grace: '5s' }),
    shared: { groupBy: [], window: { tumbling: '1m', grace: '5s' }, columns: { visitors: { count: 'visitors' } } },
  };
  const plan = planOf(tables, { partitions: 2 });
  // Two partitions, stragglers, and a silence long enough to release held rows.
  const records = Array.from({ length: 240 }, (_, n) => {
    const arrivalMs = START_MS + 500 + 1000 * (n < 130 ? n : n + 75);
    return [n % 2, arrivalMs, { uuid: `v${(n * n) % 23}`, timestamp: arrivalMs - (n % 7 === 0 ? 40_000 : 0) }];
  });

  const driver = await PipelineDriver.open(plan, { nowMs: START_MS, inputPartitions: 2 });
  for (const [partition, arrivalMs, event] of records) {
    while (driver.clock.nowMs() < arrivalMs) {
      driver.clock.moveTo(driver.clock.nowMs() + 500);
      await driver.send([]);
    }
    await driver.send([event], { partition });
  }
  await driver.drain();
  const status = await driver.status();
  const written = [0, 1]
    .flatMap((partition) => driver.cluster.records({ topic: 'shop-summary', partition }))
    .map(({ value }) => JSON.parse(String(value)).table);

  const found = await measure(plan, candidatesOf(plan, ONLY_CURRENT), await kafkaSample(plan, records), {
    liveFlushes: 1000,
  });
  expect(status.tables.minutes.late).toBeGreaterThan(0);
  for (const {
    name,
    windows: [it],
  } of found.tables) {
    expect([name, it.rows, it.late]).toEqual([name, driver.rows(name).length, status.tables[name].late]);
    // After the silence the live run flushes at other moments, as two live runs would.
    const writes = written.filter((table) => table === name).length;
    expect(Math.abs(it[tables[name].write ?? 'updates'].writes - writes)).toBeLessThanOrEqual(2);
  }
});

test('past the live part, rows and late events stay exact, and writes stop being counted', async () => {
  const plan = planOf({ visits: byVisitor({ session: '1m', grace: '10s' }) });
  const events = steady(700).map((it, n) => ({
    uuid: `v${(n * n) % 211}`,
    timestamp: it.timestamp - (n % 50 === 49 ? 90_000 : 0),
  }));
  const choices = { sizesMs: [300_000], gracesMs: [], flushesMs: [] };
  const [whole, part] = [
    await measureFile(plan, events, choices),
    await measureFile(plan, events, choices, { liveFlushes: 20 }),
  ];
  const exact = ({ tables: [{ windows, graces }] }) => [...windows, ...graces].map(({ rows, late }) => [rows, late]);
  expect(exact(part)).toEqual(exact(whole));
  expect([whole.live.events, part.live.events]).toEqual([700, 100]);
  expect(part.tables[0].flushes).toEqual((await measureFile(plan, events.slice(0, 100), choices)).tables[0].flushes);
});

test('a flush with more events than are handed over at once still writes each row once', async () => {
  const events = Array.from({ length: 6000 }, (_, n) => ({
    uuid: `v${n % 3}`,
    timestamp: START_MS + 1 + Math.floor(n / 4),
  }));
  const { tables } = await measureFile(planOf({ minutes: byVisitor({ tumbling: '1m' }) }), events, ONLY_CURRENT);
  expect(tables[0]).toMatchObject({ events: 6000, flushes: [{ writes: 3 }] });
});

test('the sample ends at the bound on memory, and one of fewer visitors reaches further with whole rows', async () => {
  const plan = planOf({ days: byVisitor({ tumbling: '1d' }) });
  const events = steady(400).map((it, n) => ({ ...it, uuid: `v${n >> 2}` }));
  const cut = await measureFile(plan, events, ONLY_CURRENT, { maxHeldEntries: 150 });
  expect(cut.sample.isCutShort).toBe(true);
  expect(cut.sample.outcomes.accepted).toBe(cut.sample.events);
  const { sample, tables } = await measureFile(plan, events, ONLY_CURRENT, { maxHeldEntries: 150, oneVisitorIn: 8 });
  expect(sample).toMatchObject({ isCutShort: false, events: 4 * tables[0].windows[0].rows });
  expect(sample.spanMs).toBeGreaterThan(cut.sample.spanMs);
});

describe('a sample of Kafka', () => {
  const plan = planOf({ minutes: byVisitor({ tumbling: '1m' }) });
  const arrivals = async ({ events }) => {
    const seconds = [];
    for await (const { arrivalMs } of events) seconds.push((arrivalMs - START_MS - 500) / 1000);
    return seconds;
  };

  test('is the newest records of all partitions, in order of arrival', async () => {
    const records = steady(300).map((event, n) => [n % 3 === 2 ? 1 : 0, event.timestamp, event]);
    const sample = await kafkaSample(plan, records, { records: 6 });
    expect([sample.clock, await arrivals(sample)]).toEqual(['kafka', [294, 295, 296, 297, 298, 299]]);
  });

  test("follows the events' own times if they were loaded all at once", async () => {
    const records = steady(300).map((event, n) => [n % 2, START_MS + 1e8 + n, event]);
    const sample = await kafkaSample(plan, records);
    expect([sample.clock, await arrivals(sample)]).toEqual(['events', records.map((_, n) => n)]);
  });

  test('asks for the registry if its records are framed', async () => {
    const sample = await kafkaSample(plan, [[0, START_MS, Buffer.of(0, 0, 0, 0, 1, 2)]])
      .then(arrivals)
      .catch(String);
    expect(sample).toContain('Set SCHEMA_REGISTRY_URL');
  });
});

test('candidates are windows that the file could hold', () => {
  const plan = planOf({ local: byVisitor({ hopping: '2d', every: '1d', timeZone: 'Asia/Kolkata' }) });
  // Not 7d, which would hop by three days and a half.
  expect(candidatesOf(plan, {}).tables[0].sizesMs.map((it) => it / 3_600_000)).toEqual([6, 24, 48]);
  expect(() => candidatesOf(plan, { sizesMs: [14 * 60_000] })).toThrow('local: With a time zone');
  expect(() => candidatesOf(plan, { table: 'locl' })).toThrow('Did you mean');
});
