import { definitionWrite, readDefinition } from '@windrow/engine';
import { MemoryStore } from '@windrow/state';
import { requestForget } from '@windrow/worker';
import {
  at,
  buy,
  CAMPAIGN_TABLES,
  CAMPAIGNS,
  events,
  INPUT,
  open,
  other,
  planOf,
  rowsOf,
  seen,
  spansOf,
  stateOf,
  take,
} from './rebuilt-shop';
import { NOON } from './small-pipeline';

test('a daily table that is added at noon has the whole day, with no second command', async () => {
  const driver = await open({});
  await take(driver, [at(-180), at(-60, { uuid: 'bob' })]);
  const columns = { events, people: { count: 'visitors' } };
  await driver.apply(planOf({ tables: { t: { window: { tumbling: '1d' }, columns } } }));
  await driver.rebuild('t');
  await take(driver, [at(120), at(2000)]);
  expect(driver.rows('t')[0]).toMatchObject({ window_start: '2026-01-05T00:00:00.000Z', events: 3, people: 2 });
  expect((await driver.status()).tables.t.completeUntil).toBe('2026-01-06T00:00:00.000Z');
});

test('in batch use, with no watermark since a partition is empty, a new table is rebuilt', async () => {
  const driver = await open({}, { inputPartitions: 2 });
  await take(driver, [at(0), at(1), at(70)]);
  await driver.apply(planOf({ tables: { t: other } }));
  expect(await driver.rebuild('t')).toEqual({ removed: 0, added: 2, notes: [] });
  await take(driver, [at(71)]);
  expect([(await driver.status()).watermark, spansOf(driver)]).toEqual([
    null,
    [
      [0, 60, 2],
      [60, 120, 2],
    ],
  ]);
});

test('a conversion that arrives two days late is found, and the next one adds to it', async () => {
  const driver = await open({ campaigns: CAMPAIGNS });
  await take(driver, [seen(0, 'hero'), at(2 * 1440 + 5), buy(5)]);
  expect(driver.rows('campaign_goals')).toEqual([]);
  expect(await driver.rebuild('campaigns')).toEqual({ removed: 1, added: 1, notes: [] });
  await take(driver, [buy(2 * 1440 + 10)]);
  expect(driver.rows('campaign_goals')).toMatchObject([{ conversions: 1, revenue: '20', revenue_squares: '400' }]);
});

describe('when Kafka has lost the start of the input', () => {
  test('an open session that began before is kept, and the others are repaired', async () => {
    const only = (where) => ({ tables: { t: { groupBy: ['uuid'], window: { session: '10m' }, where, ...other } } });
    const driver = await open(only({ event: 'click' }));
    const bot = [0, 8, 16, 24, 32, 40].map((minutes) => at(minutes, { uuid: 'bot', event: 'click' }));
    await take(driver, [...bot, at(41, { event: 'view' }), at(42, { event: 'click' })]);
    await driver.cluster.connect().trim(INPUT, 2);
    await driver.apply(planOf(only({ event: ['click', 'view'] })));
    await driver.rebuild('t');
    await take(driver, [at(45, { uuid: 'bot', event: 'click' }), at(46, { event: 'view' })]);
    expect(spansOf(driver)).toEqual([
      [0, 45, 7],
      [41, 46, 3],
    ]);
  });

  test('open windows of an earlier shape are left, and it says so', async () => {
    const sized = (tumbling) => ({ tables: { t: { window: { tumbling }, ...other } } });
    const driver = await open(sized('1d'));
    await take(driver, [at(-3000), at(0), at(130)]);
    await driver.cluster.connect().trim(INPUT, 1);
    await driver.apply(planOf(sized('1h')));
    expect((await driver.rebuild('t')).notes[1]).toMatch(
      /are open, and were left alone: some may be of its earlier shape/,
    );
    await take(driver, [at(131)]);
    expect(spansOf(driver).at(-1)).toEqual([-720, 720, 3]);
  });

  test('a campaign that began before is kept and named, and one visitor goes on in both', async () => {
    const driver = await open({ campaigns: CAMPAIGNS });
    await take(driver, [seen(0, 'old'), seen(60, 'new'), seen(61, 'old', { uuid: 'bob' }), at(3 * 1440), buy(70)]);
    await driver.cluster.connect().trim(INPUT, 1);
    const { notes } = await driver.rebuild('campaigns');
    expect(notes.slice(1)).toEqual(['Kept old of the account default, which began at 2026-01-05T12:00:00.000Z.']);
    await take(driver, [buy(3 * 1440 + 1)]);
    expect(driver.rows('campaign_goals').map((row) => [row.experiment_id, row.conversions, row.revenue])).toEqual([
      ['new', 1, '20'],
      ['old', 1, '10'],
    ]);
  });

  test('campaigns are refused if that is within their grace, and routing goes on', async () => {
    const driver = await open({ campaigns: CAMPAIGNS });
    await take(driver, [buy(0), seen(60, 'new')]);
    await driver.cluster.connect().trim(INPUT, 1);
    await expect(driver.rebuild('campaigns')).rejects.toThrow(/within the campaigns' grace/);
    await take(driver, [seen(-1, 'early')]);
    expect(driver.rows('campaign_goals')).toMatchObject([{ experiment_id: 'early', conversions: 1 }]);
  });
});

test('rows that are past `retain` are not brought back, and an open window that began before that is repaired', async () => {
  const driver = await open({});
  await take(driver, [at(-5 * 1440), at(-1), at(600)]);
  await driver.apply(planOf({ tables: { t: { window: { tumbling: '1d' }, retain: '1h', ...other } } }));
  await driver.rebuild('t');
  expect(spansOf(driver)).toEqual([[-720, 720, 2]]);
});

test('a value that is larger than a piece of the cargo, and than a record of the changelog, is taken over', async () => {
  const join = { ad: { last: 'url', where: { event: 'click' }, within: '1h' } };
  const definition = { tables: { t: { where: { event: 'buy' }, join, groupBy: ['ad'], ...other } } };
  const driver = await open({});
  const urlOf = (index) => `${index}`.padEnd(900, '-');
  await take(
    driver,
    Array.from({ length: 2000 }, (_, index) => ({
      ...at(0, { event: 'click', url: urlOf(index) }),
      timestamp: NOON + index,
    })),
  );
  await driver.apply(planOf(definition));
  await driver.rebuild('t');
  await driver.restart({ loseState: true });
  await take(driver, [{ ...buy(0), timestamp: NOON + 1234 }]);
  expect(driver.rows('t')).toMatchObject([{ ad: urlOf(1234), events: 1 }]);
});

describe('a forgotten visitor', () => {
  const definition = {
    tables: {
      t: { groupBy: ['uuid'], window: { session: '1h' }, ...other },
      site: { columns: { people: { count: 'visitors' } } },
    },
    campaigns: CAMPAIGNS,
  };
  const secret = { uuid: 'secret-é' };
  const history = [seen(0, 'hero', secret), buy(1, secret), seen(2, 'hero')];
  const tracesIn = (driver) =>
    [
      JSON.stringify(rowsOf(driver, ['t', ...CAMPAIGN_TABLES])),
      ...stateOf(driver).flatMap(({ key, value }) => [key, value]),
    ].filter((it) => it.includes('secret'));
  const sum = (driver, name, column) => driver.rows(name).reduce((total, row) => total + Number(row[column]), 0);

  test('gets no state or row back, and still counts anonymously', async () => {
    const driver = await open(definition);
    await take(driver, history);
    await driver.forget(secret.uuid);
    for (const name of ['t', 'site', 'campaigns']) await driver.rebuild(name);
    expect(tracesIn(driver)).toEqual([]);
    expect([
      sum(driver, 'campaign_minutes', 'hits'),
      sum(driver, 'campaign_goals', 'revenue'),
      sum(driver, 'site', 'people'),
    ]).toEqual([2, 10, 2]);
  });

  test('who has come back keeps what they have done since, and the counters agree with it', async () => {
    const driver = await open(definition);
    await take(driver, history);
    await driver.forget(secret.uuid);
    await take(driver, [seen(10, 'hero', secret), buy(11, secret)]);
    for (const name of ['t', 'campaigns']) await driver.rebuild(name);
    await take(driver, [seen(12, 'hero', { ...secret, variation: 'B' })]);
    expect(spansOf(driver)).toEqual([
      [2, 2, 1],
      [10, 12, 3],
    ]);
    expect(rowsOf(driver, ['campaign_goals', 'campaign_minutes'])).toMatchObject([
      [],
      [
        { hits: 1, excluded: 0 },
        { hits: 0, excluded: 1 },
      ],
    ]);
  });

  test('who asks while the state is on its way is erased from that too', async () => {
    const driver = await open(definition);
    await take(driver, history);
    const log = driver.cluster.connect();
    await driver.rebuild('t', {
      async withStores(_, work) {
        await requestForget(log, await readDefinition(log, 'shop'), secret.uuid, 'meanwhile');
        await work(async () => new MemoryStore());
      },
    });
    await driver.drain();
    expect(tracesIn(driver)).toEqual([]);
    expect(spansOf(driver)).toEqual([[2, 2, 1]]);
  });
});

test('among workers of 0.1.0, only complete windows are replaced, with no new revision, and campaigns are refused', async () => {
  const driver = await open({
    tables: { t: { window: { tumbling: '1h', grace: '0s' }, ...other } },
    campaigns: CAMPAIGNS,
  });
  await take(driver, [at(0), at(70), at(1)]);
  const log = driver.cluster.connect();
  await log.append([definitionWrite({ ...(await readDefinition(log, 'shop')), format: 1 })]);
  const ports = { awaitWorkers: async () => undefined };
  expect(await driver.rebuild('t', ports)).toEqual({
    removed: 1,
    added: 1,
    notes: [expect.stringContaining('workers of 0.1.0')],
  });
  expect(spansOf(driver)).toEqual([
    [0, 60, 2],
    [60, 120, 1],
  ]);
  await expect(driver.rebuild('campaigns', ports)).rejects.toThrow('Upgrade them all first');
  expect(await readDefinition(log, 'shop')).toMatchObject({ revision: 1, format: 1 });
});
