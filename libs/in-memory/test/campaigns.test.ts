import { dailyCounters } from '@windrow/operators';
import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const MONDAY = Date.UTC(2026, 0, 5, 12);
const exposure = (afterMs, more = {}) => {
  return {
    uuid: 'ann',
    event: 'exposure',
    experiment_id: 'hero',
    variation: 'A',
    timestamp: MONDAY + afterMs,
    ...more,
  };
};
const purchase = (afterMs, revenue, more = {}) => ({
  uuid: 'ann',
  event: 'purchase',
  revenue,
  timestamp: MONDAY + afterMs,
  ...more,
});

function open(campaigns = {}) {
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid', id: 'id' },
    partitions: 1,
    fields: { source: 'text' },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'purchase' }, ...campaigns },
  });
  return PipelineDriver.open(plan, { nowMs: MONDAY + 400 * DAY });
}

async function countersAfter(driver, events) {
  await driver.send(events);
  await driver.drain();
  return dailyCounters(driver.rows('campaign_minutes'), driver.rows('campaign_goals'));
}

function changelogOf(driver) {
  driver.cluster.compact('shop-changelog', { dropTombstones: true });
  return driver.cluster.records({ topic: 'shop-changelog', partition: 0 });
}

test('a visitor who is exposed on Monday and Tuesday is 1 hit, on Monday', async () => {
  expect(await countersAfter(await open(), [exposure(0), exposure(DAY)])).toEqual([
    {
      account_id: 'default',
      experiment_id: 'hero',
      variation: 'A',
      goal_id: null,
      event_date: '2026-01-05',
      hits: 1,
      conversions: 0,
      revenue: '0',
      revenue_squares: '0',
    },
  ]);
});

test('a purchase that is sent twice with one id and different times counts once, also beyond dedupeWithin', async () => {
  const driver = await open();
  const counters = await countersAfter(driver, [
    exposure(0),
    purchase(1, 10, { id: 'p' }),
    purchase(20 * HOUR, 10, { id: 'p' }),
  ]);
  expect(counters).toMatchObject([{ goal_id: 'purchase', conversions: 1, revenue: '10', revenue_squares: '100' }]);
  expect((await driver.status()).events.duplicate).toBe(1);
});

test('a visitor who comes from source x, then y, counts under x, whichever arrives first', async () => {
  const driver = await open();
  await countersAfter(driver, [exposure(HOUR, { source: 'y' })]);
  expect(await countersAfter(driver, [exposure(0, { source: 'x' })])).toMatchObject([{ hits: 1 }]);
  expect(driver.rows('campaign_visitors')).toMatchObject([
    { visitor: 'ann', source: 'x', entered_at: '2026-01-05T12:00:00.000Z' },
  ]);
});

test("squares are of a visitor's total, and exact however large", async () => {
  const driver = await open();
  await countersAfter(driver, [exposure(0), purchase(1, '99999999999.000001')]);
  expect(await countersAfter(driver, [purchase(2, 1)])).toMatchObject([
    { conversions: 1, revenue: '100000000000.000001', revenue_squares: '10000000000000000200000.000000000001' },
  ]);
});

test('a second variation takes back all that was counted, even months later', async () => {
  const driver = await open();
  await countersAfter(driver, [
    exposure(0),
    purchase(1, 10),
    exposure(90 * DAY, { uuid: 'bob', experiment_id: 'other' }),
  ]);
  await driver.restart({ loseState: true });
  expect(await countersAfter(driver, [exposure(90 * DAY, { variation: 'B' })])).toMatchObject([
    { experiment_id: 'other' },
  ]);
  expect(driver.rows('campaign_minutes')[0]).toMatchObject({ variation: 'A', hits: 0, excluded: 1 });
  expect(driver.rows('campaign_goals')).toMatchObject([{ conversions: 0, revenue: '0', revenue_squares: '0' }]);
});

test('a conversion counts in each campaign entered, unless it names an account or an experiment', async () => {
  const exposures = [
    exposure(0, { account_id: 'a' }),
    exposure(0, { account_id: 'b' }),
    exposure(0, { account_id: 'b', experiment_id: 'x' }),
  ];
  const purchases = [purchase(1, 1), purchase(1, 10, { account_id: 'b' }), purchase(1, 100, { experiment_id: 'hero' })];
  const counters = await countersAfter(await open(), [...exposures, ...purchases]);
  expect(counters.map(({ revenue }) => revenue)).toEqual(['101', '111', '11']);
});

test('events beyond the grace are late for campaigns, and an exposure without a variation is skipped', async () => {
  const driver = await open({ grace: '1h' });
  await countersAfter(driver, [
    exposure(HOUR),
    purchase(0, 1),
    purchase(-1, 1),
    exposure(0, { variation: null }),
    { uuid: 'bob', timestamp: MONDAY },
  ]);
  expect((await driver.status()).tables.campaigns).toMatchObject({ counted: 2, late: 1, skipped: 2 });
  expect(driver.rejects).toMatchObject([
    { reason: 'late', table_name: 'campaigns', detail: expect.stringContaining('by 1 ms') },
  ]);
});

test('for a visitor with very many conversions, one more rewrites little, and an earlier exposure finds them all', async () => {
  const driver = await open({ conversionWindow: '50s' });
  await countersAfter(driver, [exposure(30_000), ...Array.from({ length: 60_000 }, (_, index) => purchase(index, 1))]);
  const before = driver.cluster.records({ topic: 'shop-changelog', partition: 0 }).length;
  expect(await countersAfter(driver, [purchase(60_000, 1)])).toMatchObject([{ revenue: '30001' }]);
  const rewritten = driver.cluster.records({ topic: 'shop-changelog', partition: 0 }).slice(before);
  expect(rewritten.reduce((bytes, { value }) => bytes + value.length, 0)).toBeLessThan(12_000);

  await driver.restart();
  expect(await countersAfter(driver, [exposure(1000)])).toMatchObject([{ conversions: 1, revenue: '50001' }]);
  // Once the watermark is past them, only the totals are left: the checkpoint and the visitor's entry.
  await countersAfter(driver, [{ uuid: 'bob', timestamp: MONDAY + 2 * DAY }]);
  expect(changelogOf(driver)).toHaveLength(2);
});

test('with retain, a visitor is forgotten that long after the last exposure, and then enters anew', async () => {
  const driver = await open({ conversionWindow: '1d', retain: '10d' });
  const tick = (days) => ({ uuid: 'bob', timestamp: MONDAY + days * DAY });
  await countersAfter(driver, [exposure(0), exposure(9 * DAY), tick(18)]);
  expect(await countersAfter(driver, [exposure(18 * DAY), tick(30)])).toHaveLength(1);
  expect(changelogOf(driver)).toHaveLength(1);
  expect(await countersAfter(driver, [exposure(30 * DAY)])).toMatchObject([{ hits: 1 }, { hits: 1 }]);
});

test('what is past a limit is listed, and stops nothing', async () => {
  const driver = await open();
  const goals = Array.from({ length: 251 }, (_, index) => purchase(1, 1, { goal_id: index }));
  const counters = await countersAfter(driver, [exposure(0), exposure(0, { variation: 'x'.repeat(501) }), ...goals]);
  expect(counters).toHaveLength(250);
  expect(driver.rejects.map(({ reason, table_name, detail }) => [reason, table_name, detail]).sort()).toEqual([
    ['invalid', null, 'The field variation has 501 bytes; campaigns take 500.'],
    ['invalid', 'campaigns', 'The visitor is at the limit of 250 goals.'],
  ]);
  expect((await driver.status()).tables.campaigns).toMatchObject({ counted: 251, skipped: 1 });
});
