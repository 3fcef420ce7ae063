import { announceChange, partsBeyondFirstFormat } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';
import { NOON, planWith } from './small-pipeline';

const DAY = 86_400_000;
const BASE = { exposure: { event: 'seen' }, conversion: { event: 'buy' }, conversionWindow: '5d', grace: '1d' };
const RETAINED = { retain: '5d', retainRows: '10d' };
const planOf = (more) => planWith({ tables: {}, campaigns: { ...BASE, ...more } });
const open = (more) => PipelineDriver.open(planOf(more), { nowMs: NOON + 99 * DAY });
const at = (days, more = {}) => ({ uuid: 'ann', timestamp: NOON + days * DAY, ...more });
const seen = (days, experiment_id, variation = 'A') => at(days, { event: 'seen', experiment_id, variation });
const buy = (days, experiment_id) => at(days, { event: 'buy', experiment_id });

/** The experiments that have rows, which must be the same in the counters and among the visitors. */
async function leftAfter(driver, events) {
  await driver.send(events);
  await driver.drain();
  await driver.expire();
  const namesIn = (table) => driver.rows(table).map((row) => row.experiment_id);
  expect([namesIn('campaign_minutes'), namesIn('campaign_goals')]).toEqual(
    ['campaign_visitors', 'campaign_visitor_goals'].map(namesIn),
  );
  return namesIn('campaign_visitors');
}

test('rows go that long after the last exposure or counted conversion, though neither changed the day of entry', async () => {
  const driver = await open(RETAINED);
  const events = [seen(0, 'bought'), seen(0, 'quiet'), seen(0, 'shown'), buy(2, 'bought'), seen(4, 'shown')];
  expect(await leftAfter(driver, [...events, at(11)])).toEqual(['bought', 'quiet', 'shown']);
  expect(await leftAfter(driver, [at(11.1)])).toEqual(['bought', 'shown']);
  expect(await leftAfter(driver, [at(13.1)])).toEqual(['shown']);
  expect(await leftAfter(driver, [at(15.1)])).toEqual([]);
});

test('a campaign that is shown again after its rows went begins from nothing', async () => {
  const driver = await open({ retain: '5d', retainRows: '5d' });
  expect(await leftAfter(driver, [seen(0, 'hero'), buy(1), at(8)])).toEqual([]);
  expect(await leftAfter(driver, [seen(8, 'hero', 'B')])).toEqual(['hero']);
  expect(driver.rows('campaign_minutes')).toMatchObject([{ variation: 'B', hits: 1, excluded: 0 }]);
});

test('added by apply, with retain, both run from then, and an entry from before takes nothing back', async () => {
  const driver = await open({});
  await leftAfter(driver, [seen(0, 'hero'), seen(0, 'offer'), at(50)]);
  const { from, to } = await driver.apply(planOf(RETAINED));
  expect(announceChange(from.plan, to)).toEqual([expect.stringContaining('deleted for good 10d after')]);
  expect(await leftAfter(driver, [seen(55, 'offer', 'B'), at(61)])).toEqual(['hero', 'offer']);
  expect(await leftAfter(driver, [at(62)])).toEqual(['offer']);
  await leftAfter(driver, [seen(62, 'hero', 'B')]);
  expect(
    driver.rows('campaign_minutes').map((row) => [row.experiment_id, row.variation, row.hits, row.excluded]),
  ).toEqual([
    ['hero', 'B', 1, 0],
    ['offer', 'A', 0, 1],
  ]);
  await expect(driver.apply(planOf({ ...RETAINED, retain: '6d' }))).rejects.toThrow(
    /campaigns.retain: .*keep the earlier history/,
  );
});

test('a rebuild knows the last event that it has found', async () => {
  const driver = await open(RETAINED);
  await leftAfter(driver, [seen(0, 'hero'), at(9), buy(4)]);
  await driver.rebuild('campaigns');
  expect(await leftAfter(driver, [at(15)])).toEqual(['hero']);
  expect(await leftAfter(driver, [at(15.1)])).toEqual([]);
});

test.each([
  [{ retainRows: '10d' }, /retainRows.*Set retain too/s],
  [{ retain: '11d', retainRows: '10d' }, /retainRows.*no longer than this/s],
  [{ conversionWindow: '1m', retain: '1m', retainRows: '59m' }, /at least 1h/],
])('%j is refused', (more, message) => expect(() => planOf(more)).toThrow(message));

test('workers of 0.1.0 are not given it', () => {
  expect(partsBeyondFirstFormat(planOf(RETAINED))).toEqual(['campaigns.retainRows']);
});
