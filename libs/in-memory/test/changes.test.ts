import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const NOON = Date.UTC(2026, 0, 5, 12);
const events = { count: 'events' };
const table = (window, more = {}) => ({ groupBy: ['uuid'], window, columns: { events }, ...more });
const at = (minutes, more = {}) => ({ uuid: 'ann', timestamp: NOON + minutes * MINUTE, ...more });
const planOf = (tables, more = {}) =>
  compilePipeline({ name: 'shop', input: { topics: ['clicks'], visitor: 'uuid' }, tables, ...more });
const open = (...args) => PipelineDriver.open(planOf(...args), { nowMs: NOON + 100 * DAY });
const minuteOf = (time) => (Date.parse(time) - NOON) / MINUTE;

async function spans(driver, name, sent = []) {
  await driver.send(sent);
  await driver.drain();
  return driver.rows(name).map((row) => [minuteOf(row.window_start), minuteOf(row.window_end), row.events]);
}

function stateOf(driver) {
  driver.cluster.compact('shop-changelog', { dropTombstones: true });
  return [0, 1, 2, 3].flatMap((partition) => driver.cluster.records({ topic: 'shop-changelog', partition }));
}

describe('apply', () => {
  test.each([[['uuid']], [[]]])(
    'the window size changes with windows open, and history stays (by %j)',
    async (groupBy) => {
      const sized = (tumbling) => ({ t: table({ tumbling, grace: '10m' }, { groupBy, write: 'final' }) });
      const driver = await open(sized('1m'));
      await driver.send([at(0), at(2)]);
      await driver.advance(1000);
      await driver.apply(planOf(sized('5m')));
      await driver.send([at(2), at(4), at(5), at(9), at(1)]);
      await driver.advance(1000);
      await driver.apply(planOf(sized('1m')));
      await driver.restart({ loseState: true });
      expect(await spans(driver, 't', [at(10), at(6), at(11)])).toEqual([
        [0, 1, 1],
        [1, 2, 1],
        [2, 3, 2],
        [4, 5, 1],
        [5, 10, 3],
        [10, 11, 1],
        [11, 12, 1],
      ]);
    },
  );

  test('an open session keeps its gap, and new ones take the new gap', async () => {
    const driver = await open({ t: table({ session: '30m' }) });
    await spans(driver, 't', [at(0)]);
    await driver.apply(planOf({ t: table({ session: '5m' }) }));
    expect(await spans(driver, 't', [at(20), at(60), at(70)])).toEqual([
      [0, 20, 2],
      [60, 60, 1],
      [70, 70, 1],
    ]);
  });

  test('a longer grace holds for open windows, and reopens no complete one', async () => {
    const driver = await open({ t: table({ tumbling: '1m', grace: '0s' }) });
    await spans(driver, 't', [at(0), at(0), at(5)]);
    await driver.apply(planOf({ t: table({ tumbling: '1m', grace: '1h' }) }));
    expect(await spans(driver, 't', [at(30), at(5), at(0)])).toEqual([
      [0, 1, 2],
      [5, 6, 2],
      [30, 31, 1],
    ]);
    expect(driver.rejects).toHaveLength(1);
  });

  test('tables, columns, fields, segments and filters come and go while windows are open', async () => {
    const campaigns = { exposure: { experiment_id: 'hero' }, conversion: { event: 'buy' } };
    const hour = (columns, more = {}) => table({ tumbling: '1h' }, { columns, ...more });
    const driver = await open(
      { t: hour({ a: { sum: 'a' }, events }), old: hour({ events }) },
      { fields: { a: 'integer', z: 'text' }, campaigns },
    );
    const exposure = { experiment_id: 'hero', variation: 'A', a: 1, b: 10, z: 'last' };
    await driver.send([at(0, exposure)]);
    await driver.advance(1000);

    const tables = { added: hour({ events }), t: hour({ b: { mean: 'b' }, events }, { where: { b: { gt: 0 } } }) };
    const { to } = await driver.apply(planOf(tables, { fields: { b: 'integer', z: 'text' }, campaigns }));
    await spans(driver, 't', [at(1, { ...exposure, variation: 'B' }), at(2, { b: -1 })]);
    expect(driver.rows('t')).toMatchObject([{ events: 2, b: '10' }]);
    expect(driver.rows('campaign_visitors')).toMatchObject([{ excluded: true, z: 'last', b: null }]);
    expect((await driver.status()).tables).toMatchObject({
      added: { counted: 2, skipped: 1 },
      t: { counted: 2, skipped: 1 },
    });
    expect(to.leftovers.map((it) => [it.table, it.column].join(' '))).toEqual(['t a', 'old ', 'campaign_visitors a']);

    await spans(driver, 't', [at(600)]);
    expect(stateOf(driver).filter(({ key }) => key.includes('rows:old'))).toEqual([]);
  });

  test.each([
    [
      /groupBy: it is the key.*windrow rebuild.*as far back as Kafka.*keeps this one's rows/,
      { t: table({ tumbling: '1d' }, { groupBy: [] }) },
    ],
    [/sessions and fixed windows/, { t: table({ session: '1h' }) }],
    [/share no bound/, { t: table({ tumbling: '1d', timeZone: 'Asia/Kolkata' }) }],
    [
      /columns.events: its rows hold something else. Keep this column/,
      { t: table({ tumbling: '1d' }, { columns: { events: { count: 'visitors' } } }) },
    ],
  ])('a change that is not safe is refused, with the way to do it: %s', async (message, tables) => {
    const driver = await open({ t: table({ tumbling: '1d' }) });
    await spans(driver, 't', [at(0)]);
    await expect(driver.apply(planOf(tables))).rejects.toThrow(message);
    expect(await spans(driver, 't', [at(1)])).toEqual([[-720, 720, 2]]);
  });
});

describe('rebuild', () => {
  test('recovers late events, redraws history at the current size, also in open windows', async () => {
    const driver = await open({ t: table({ tumbling: '1m', grace: '0s' }) });
    await spans(driver, 't', [at(0), at(3), at(1), at(7), at(8)]);
    await driver.apply(planOf({ t: table({ tumbling: '5m', grace: '0s' }) }));
    expect(await driver.rebuild('t')).toMatchObject({ removed: 4, added: 2, notes: [] });
    expect(await spans(driver, 't', [at(8), at(10)])).toEqual([
      [0, 5, 3],
      [5, 10, 3],
      [10, 15, 1],
    ]);
  });

  test('joins a complete session to an open one by a late event', async () => {
    const driver = await open({ t: table({ session: '10m', grace: '0s' }) });
    await spans(driver, 't', [at(0), at(30), at(45), at(54), at(63), at(5), at(35)]);
    await driver.rebuild('t');
    expect(await spans(driver, 't', [at(70)])).toEqual([
      [0, 5, 2],
      [30, 70, 6],
    ]);
  });

  test('covers 30 days when Kafka holds 7: older and partly covered windows are left alone, and reported', async () => {
    const driver = await open({ t: table({ tumbling: '1d', grace: '0s' }) });
    const days = Array.from({ length: 30 }, (_, day) => [at(day * 1440 - 60), at(day * 1440 + 60)]).flat();
    await spans(driver, 't', [...days, at(10 * 1440), at(23 * 1440), at(25 * 1440)]);
    await driver.cluster.connect().trim({ topic: 'clicks', partition: 0 }, 47);
    expect(await driver.rebuild('t')).toMatchObject({
      added: 6,
      notes: [expect.stringContaining('up to 2026-01-28T11:00:00.000Z')],
    });
    expect((await spans(driver, 't')).map(([, , count]) => count)).toEqual(
      Array.from({ length: 30 }, (_, day) => (day === 25 ? 3 : 2)),
    );
  });
});

test('forget erases a visitor from rows and state, keeps anonymous counters, and outlasts a rebuild', async () => {
  const window = { tumbling: '1h' };
  const driver = await open(
    {
      t: table(window, { groupBy: ['url', 'uuid'], write: 'final' }),
      visits: table({ session: '30m' }),
      site: { groupBy: [], window, columns: { events, people: { count: 'visitors' }, opener: { first: 'uuid' } } },
    },
    {
      input: { topics: ['clicks'], visitor: 'uuid', id: 'id' },
      fields: { url: 'text' },
      campaigns: { exposure: { event: 'seen' }, conversion: { event: 'buy' }, retain: '90d' },
    },
  );
  const visit = (uuid, minutes) => [
    at(minutes, { uuid, id: minutes, url: '/', event: 'seen', experiment_id: 'hero', variation: 'A' }),
    at(minutes + 1, { uuid, url: '/', event: 'buy' }),
  ];
  await spans(driver, 't', [...visit('secret', 0), ...visit('bob', 2), ...visit('secret', 120)]);
  await driver.send(visit('secret', 125));
  await driver.forget('secret');

  const traces = () =>
    ['t', 'visits', 'site', 'campaign_visitors', 'campaign_visitor_goals'].filter((name) =>
      JSON.stringify(driver.rows(name)).includes('secret'),
    );
  expect(traces()).toEqual([]);
  expect(stateOf(driver).filter(({ key, value }) => key.includes('secret') || value.includes('secret'))).toEqual([]);
  expect(stateOf(driver).some(({ key }) => key.includes('bob'))).toBe(true);

  await spans(driver, 't', [at(600, { uuid: 'bob' })]);
  for (const name of ['t', 'visits', 'site']) await driver.rebuild(name);
  expect(traces()).toEqual([]);
  expect(driver.rows('t')).toMatchObject([{ uuid: 'bob', events: 2 }]);
  expect(driver.rows('site').map((row) => [row.events, row.people])).toEqual([
    [4, 2],
    [4, 1],
    [1, 1],
  ]);
  expect(driver.rows('campaign_minutes').map(({ hits }) => hits)).toEqual([1, 1]);
});

test('forget reaches a table that was removed and not yet dropped', async () => {
  const kept = { t: table({ tumbling: '1h' }) };
  const site = table(
    { tumbling: '1h' },
    { groupBy: [], columns: { opener: { first: 'uuid' }, closer: { last: 'uuid' }, people: { count: 'visitors' } } },
  );
  const driver = await open({ ...kept, site, visits: table({ session: '30m' }) });
  await spans(driver, 't', [at(0, { uuid: 'secret' }), at(1, { uuid: 'bob' })]);
  await driver.apply(planOf(kept));
  await driver.forget('secret');
  expect(driver.rows('site')).toMatchObject([{ opener: '', closer: 'bob' }]);
  expect(driver.rows('visits')).toMatchObject([{ uuid: 'bob' }]);
  expect(stateOf(driver).filter(({ key, value }) => key.includes('secret') || value.includes('secret'))).toEqual([]);
  expect(stateOf(driver).some(({ key }) => key.includes('visits') && key.includes('bob'))).toBe(true);
});
