// Needs no server.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { SeededRandom } from '@windrow/runtime';
import { PipelineDriver } from '../src/pipeline-driver';
import { NOON, planWith, reasonsOf } from './small-pipeline';

const DATA = process.env.WINDROW_TEST_DATA;
const HOUR = 3_600_000;
const n = { count: 'events' };
const sliding = (size, grace, more = {}) => ({
  groupBy: ['uuid'],
  window: { sliding: size, grace },
  columns: { n },
  ...more,
});
const planOf = (t, fields = {}) => planWith({ tables: { t }, fields, partitions: 1, flushEvery: '1s' });
const open = (plan, options = {}) => PipelineDriver.open(plan, { nowMs: NOON + 24 * HOUR, ...options });
const at = (...offsetsMs) => offsetsMs.map((offsetMs) => ({ uuid: 'ann', timestamp: NOON + offsetMs }));
const boundsOf = (row) => [row.window_start, row.window_end].map((time) => Date.parse(time));
const windowsOf = (driver) => driver.rows('t').map((row) => [...boundsOf(row).map((ms) => ms - NOON), row.n]);

async function feed(driver, events) {
  await driver.send(events);
  await driver.drain();
  return driver;
}

test('an event has the window that ends at it, and the one that follows it if that holds an event', async () => {
  expect(windowsOf(await feed(await open(planOf(sliding('5s', '1m'))), at(0, 5000, 5000, 20_000)))).toEqual([
    [-5000, 0, 1],
    [0, 5000, 3],
    [1, 5001, 2],
    [15_000, 20_000, 1],
  ]);
});

(DATA ? test : test.skip)(
  "Kafka Streams' own rows under six definitions are matched, across a lost store",
  async () => {
    const { events, results } = JSON.parse(gunzipSync(readFileSync(join(DATA, 'kafka-streams-sliding.json.gz'))));
    const tables = results.map(({ window }, index) => [
      `t${index}`,
      sliding(`${window.differenceMs}ms`, `${window.graceMs}ms`, { write: index % 2 ? 'final' : 'updates' }),
    ]);
    const driver = await open(planWith({ tables: Object.fromEntries(tables) }));
    for (let first = 0; first < events.length; first += 500) {
      await driver.restart({ loseState: true });
      await feed(
        driver,
        events.slice(first, first + 500).map(([uuid, timestamp]) => ({ uuid, timestamp })),
      );
    }
    expect(results.flatMap(({ rows }) => rows)).toHaveLength(12_525);
    for (const [index, { rows }] of results.entries()) {
      const found = driver.rows(`t${index}`).map((row) => [row.uuid, ...boundsOf(row), row.n].join());
      expect(found.sort()).toEqual(rows.map(String).sort());
    }
  },
  60_000,
);

describe('against a naive model', () => {
  const kinds = ['sum', 'mean', 'stddev', 'min', 'max', 'first', 'last'];
  const columns = { n, visitors: { count: 'visitors' }, ...Object.fromEntries(kinds.map((it) => [it, { [it]: 'x' }])) };

  function naiveRows(events, sizeMs) {
    const starts = events.flatMap(({ uuid, timestamp }) =>
      [timestamp - sizeMs, timestamp + 1].map((ms) => `${ms} ${uuid}`),
    );
    return [...new Set(starts)].sort().flatMap((key) => {
      const [startMs, uuid] = [parseInt(key), key.split(' ')[1]];
      const xs = events
        .filter((it) => it.uuid === uuid && it.timestamp >= startMs && it.timestamp <= startMs + sizeMs)
        .sort((a, b) => a.timestamp - b.timestamp || a.x - b.x)
        .map(({ x }) => x);
      if (xs.length === 0) return [];
      const sum = xs.reduce((total, x) => total + x);
      const squares = xs.reduce((total, x) => total + (x - sum / xs.length) ** 2, 0);
      const [mean, stddev] = [sum / xs.length, Math.sqrt(squares / Math.max(1, xs.length - 1))];
      const extremes = { min: Math.min(...xs), max: Math.max(...xs), first: xs[0], last: xs.at(-1) };
      return { startMs, uuid, n: xs.length, visitors: 1, sum, mean, stddev, ...extremes };
    });
  }

  test.each(Array.from({ length: 24 }, (_, index) => index + 1))(
    'every kind of column agrees (seed %i)',
    async (seed) => {
      const random = new SeededRandom(seed);
      // Times a millisecond apart meet every bound. Times far apart let timers fire.
      const stepMs = random.pick([1, 250]);
      const [sizeMs, graceMs] = [random.pick([2, 7, 30]) * stepMs - random.below(2), random.pick([0, 5, 40]) * stepMs];
      const having = random.chance(0.5) ? { n: { gte: 2 }, mean: { lt: 5 } } : undefined;
      const write = random.pick(['updates', 'final']);
      const table = sliding(`${sizeMs}ms`, `${graceMs}ms`, { columns, write, having });
      const driver = await open(planOf(table, { x: 'integer' }), { limits: { cacheBytes: random.pick([5000, 1e8]) } });
      const expectRows = (untilMs) => {
        const found = driver.rows('t').filter((row) => boundsOf(row)[1] <= untilMs);
        const wanted = naiveRows(counted, sizeMs).filter(
          (row) => row.startMs + sizeMs <= untilMs && (!having || (row.n >= 2 && row.mean < 5)),
        );
        expect(
          found.map((row) => ({ ...row, startMs: boundsOf(row)[0], mean: +row.mean, stddev: +row.stddev })),
        ).toMatchObject(
          wanted.map((row) => ({ ...row, mean: expect.closeTo(row.mean, 5), stddev: expect.closeTo(row.stddev, 5) })),
        );
      };

      const counted = [];
      let streamTimeMs = 0;
      for (let round = 0; round < 10; round++) {
        const events = Array.from({ length: 12 }, (_, index) => {
          const timestamp = NOON + (round * 12 + index - random.below(12)) * stepMs;
          return { uuid: random.pick(['ann', 'bob']), timestamp, x: random.below(10) };
        });
        for (const event of events) {
          streamTimeMs = Math.max(streamTimeMs, event.timestamp);
          if (event.timestamp + graceMs >= streamTimeMs) counted.push(event);
        }
        await driver.send(events);
        if (random.chance(0.7)) await driver.advance(1500);
        if (random.chance(0.2)) await driver.restart({ loseState: random.chance(0.5) });
        expectRows(new Date((await driver.status()).tables.t.completeUntil ?? 0).getTime());
      }
      await driver.drain();
      expectRows(Infinity);
      expect((await driver.status()).tables.t).toMatchObject({ counted: counted.length, late: 120 - counted.length });
    },
  );
});

test('with write: final, a row is written when its own window closes, and the state then expires', async () => {
  const driver = await open(planOf(sliding('1m', '1s', { write: 'final' })));
  const passTo = (offsetMs) =>
    driver.send([{ uuid: 'bob', timestamp: NOON + offsetMs }]).then(() => driver.advance(2000));
  await driver.send(at(0));
  await passTo(1000);
  expect(windowsOf(driver)).toEqual([]);
  await passTo(2000);
  expect(windowsOf(driver)).toEqual([[-60_000, 0, 1]]);

  const hasState = () => {
    driver.cluster.compact('shop-changelog');
    const records = driver.cluster.records({ topic: 'shop-changelog', partition: 0 });
    return records.some(({ key, value }) => value !== null && String(key).includes('\x03ann'));
  };
  expect(hasState()).toBe(true);
  await passTo(HOUR);
  expect(hasState()).toBe(false);
});

describe('limits', () => {
  test.each([10_002, 3000])(
    'a bot is rejected from its 10,001st time, with a commit every %i events',
    async (count) => {
      const driver = await open(planOf(sliding('1d', '1m', { having: { n: { gte: 10_001 } } })));
      const events = at(...Array.from({ length: 10_001 }, (_, index) => index), 7);
      for (let first = 0; first < events.length; first += count) await feed(driver, events.slice(first, first + count));
      expect(driver.rejects).toMatchObject([
        { source_offset: 10_000, table_name: 't', detail: expect.stringContaining('10000 distinct event times') },
      ]);
      expect(windowsOf(driver)).toEqual([[9999 - 24 * HOUR, 9999, 10_001]]);
    },
    60_000,
  );

  test('a long text is rejected if the windows that would repeat it are too many', async () => {
    const driver = await open(planOf(sliding('1h', '1m', { columns: { n, top: { max: 's' } } }), { s: 'text' }));
    const long = { ...at(100)[0], s: 'x'.repeat(200_000) };
    await feed(driver, [...at(...Array.from({ length: 200 }, (_, index) => index)), long, { ...long, uuid: 'bob' }]);
    expect(reasonsOf(driver)).toEqual([expect.stringContaining('33554432 bytes of rows')]);
    expect(driver.rows('t').flatMap((row) => (row.top === null ? [] : row.uuid))).toEqual(['bob']);
  });

  test('a rebuild takes in late events, and a long history meets no limit', async () => {
    const driver = await open(planOf(sliding('1s', '1s', { having: { n: { gte: 2 } } })));
    await feed(driver, at(...Array.from({ length: 10_100 }, (_, index) => 2000 * index), 20_100_500));
    expect(windowsOf(driver)).toEqual([]);
    await driver.rebuild('t');
    expect(windowsOf(driver)).toEqual([[20_099_500, 20_100_500, 2]]);
  }, 60_000);
});

describe('apply', () => {
  const lateOffsets = (driver) => driver.rejects.map((reject) => reject.source_offset);

  test('gives a longer grace only to windows that cannot have closed', async () => {
    const driver = await feed(await open(planOf(sliding('5s', '10s'))), at(0, 60_000));
    await driver.apply(planOf(sliding('5s', '5m')));
    await feed(driver, at(100_000, 1, 59_000));
    expect(lateOffsets(driver)).toEqual([3]);
    expect(windowsOf(driver)).toContainEqual([55_000, 60_000, 2]);
  });

  test('keeps the windows of an event open for as long as a grace that was shortened still admits it', async () => {
    const driver = await feed(await open(planOf(sliding('5s', '1m'))), at(0));
    await driver.apply(planOf(sliding('5s', '0s')));
    await feed(driver, at(3000, 6000, 9000, 12_000, 15_000, 50_000));
    await feed(driver, at(...Array.from({ length: 15 }, (_, second) => 1000 * second + 500), 200_000, 199_999));
    expect(lateOffsets(driver)).toEqual([23]);
    expect(windowsOf(driver)).toContainEqual([10_000, 15_000, 7]);
  });

  test('lets a new column count from then on', async () => {
    const driver = await feed(await open(planOf(sliding('5s', '1m'))), at(0));
    await driver.apply(planOf(sliding('5s', '1m', { columns: { since: n, n } })));
    expect((await feed(driver, at(1000))).rows('t')[1]).toMatchObject({ n: 2, since: 1 });
  });

  test.each([
    [{ sliding: '6s' }, 'sliding 6s'],
    [{ session: '5s' }, 'session 5s'],
  ])('refuses the window %j, and says what to do', async (window, name) => {
    const driver = await open(planOf(sliding('5s', '1m')));
    await expect(driver.apply(planOf(sliding('5s', '1m', { window })))).rejects.toThrow(
      `tables.t.window: sliding 5s and ${name} cannot share a table. Add a table of another name`,
    );
  });
});

test.each([
  [{ groupBy: [] }, 'Add uuid to groupBy'],
  [{ window: { sliding: '5s', timeZone: 'UTC' } }, 'takes no "timeZone"'],
  [{ window: { sliding: '5s', every: '1s' } }, 'Only a hopping window'],
])('a sliding table with %j is refused', (change, message) => {
  expect(() => planOf(sliding('5s', '1m', change))).toThrow(message);
});
