import { Validator } from '@windrow/engine';
import { EventBatch } from '@windrow/events';
import { PipelineDriver } from '../src/pipeline-driver';
import { NOON, planWith } from './small-pipeline';

const MINUTE = 60_000;
const SHOP = {
  lookups: { products: { topic: 'products', fields: { category: 'text', cost: { type: 'decimal', from: 'a.cost' } } } },
  fields: {
    sku: 'text',
    category: { type: 'text', lookup: 'products.category', by: 'sku', default: 'unknown' },
    cost: { type: 'decimal', lookup: 'products.cost', by: 'sku' },
  },
  tables: { t: { groupBy: ['uuid'], columns: { category: { last: 'category' }, cost: { sum: 'cost' } } } },
};

const open = (definition = SHOP, options = {}) =>
  PipelineDriver.open(planWith(definition), { nowMs: NOON + 30 * MINUTE, ...options });
const put = (driver, key, value, minute = 0, topic = 'products') =>
  driver.send([value], { topic, key, timestampMs: NOON + minute * MINUTE });
const order = (uuid, sku, minute = 0) => ({ uuid, sku, timestamp: NOON + minute * MINUTE });

async function categoriesOf(driver, orders) {
  await driver.send(orders);
  await driver.drain();
  return driver.rows('t').map(({ category }) => category);
}

test('an event gets the version of its time, or else the earliest, and a tombstone has no values', async () => {
  const driver = await open();
  await put(driver, 'p', { category: 'last' }, 20);
  await put(driver, 'p', null, 15);
  await put(driver, 'p', { category: 'overwritten' }, 10);
  await put(driver, 'p', { category: 'second' }, 10);
  await put(driver, 'p', { category: 'first', a: { cost: '1.25' } }, 5);
  const orders = [1, 9, 10, 15, 20].map((minute, index) => order(`v${index}`, 'p', minute));
  const categories = await categoriesOf(driver, [...orders, order('w', 'other', 20), order('x', null, 20)]);
  expect(categories).toEqual(['first', 'first', 'second', 'unknown', 'last', 'unknown', 'unknown']);
  expect(driver.rows('t')[0].cost).toBe('1.25');
});

test('a version that comes after its event changes nothing until a rebuild', async () => {
  const driver = await open();
  await categoriesOf(driver, [order('ann', 'p')]);
  await put(driver, 'p', { category: 'toys' });
  await driver.restart({ loseState: true });
  await driver.advance(120 * MINUTE);
  expect(await categoriesOf(driver, [order('bob', 'p', 140)])).toEqual(['unknown', 'toys']);
  await driver.rebuild('t');
  expect(await categoriesOf(driver, [])).toEqual(['toys', 'toys']);
  expect(driver.warnings).toEqual([]);
});

test('a rebuild warns of a compacted topic', async () => {
  const driver = await open(SHOP, {
    topics: [{ topic: 'products', partitions: 1, settings: { 'cleanup.policy': 'compact' } }],
  });
  await driver.advance(120 * MINUTE);
  await categoriesOf(driver, [order('ann', 'p'), order('bob', 'p', 140)]);
  await driver.rebuild('t');
  expect(driver.warnings).toEqual([expect.stringMatching(/^products is compacted, .*min\.compaction\.lag\.ms/)]);
});

test('bad records are skipped, counted, and logged within bounds', async () => {
  const driver = await open();
  await put(driver, '"p"', { category: 'toys' });
  await put(driver, 'p', 'not JSON', 1);
  await put(driver, 'p', { category: 'spoilt', a: { cost: 'much' } }, 1);
  await put(driver, undefined, { category: 'nobody' });
  await put(driver, '\0\0\0\x01', { category: 'binary' });
  await put(driver, 'p', Buffer.of(0, 0, 0, 0, 1, 2), 1);
  await driver.send(Array(100).fill('[]'), { topic: 'products', key: 'p' });
  expect(await categoriesOf(driver, [order('ann', 'p', 2)])).toEqual(['toys']);
  expect(driver.lookups.reports).toMatchObject([{ keys: 1, versions: 1, skipped: 105 }]);
  expect(driver.warnings).toEqual([
    expect.stringMatching(/^The lookup products skips offset 1 of products\[0\]\. It .*JSON/),
    expect.stringMatching(/The field cost .*much/),
    expect.stringMatching(/It has no key\.$/),
    expect.stringMatching(/Its key .*NUL/),
    expect.stringMatching(/SCHEMA_REGISTRY_URL is not set/),
  ]);
  await driver.advance(MINUTE);
  await put(driver, 'p', '');
  expect(driver.warnings.slice(5)).toEqual([expect.stringContaining('106 so far')]);
});

test("an element's lookups feed compute, case and another lookup", async () => {
  const driver = await open({
    lookups: { ...SHOP.lookups, teams: { topic: 'teams', fields: { lead: 'text' } } },
    fields: {
      lead: { type: 'text', lookup: 'teams.lead', by: 'category' },
      line: { type: 'decimal', compute: 'cost * 2' },
      band: { type: 'text', case: [{ when: { cost: { gte: 5 } }, then: 'dear' }], default: 'cheap' },
      ...SHOP.fields,
      sku: { type: 'integer', from: 'items[].sku' },
    },
    tables: { t: { each: 'items', groupBy: ['lead', 'band'], columns: { total: { sum: 'line' } } } },
  });
  await put(driver, '1', { category: 'toys', a: { cost: 1.5 } });
  await put(driver, '2', { category: 'bücher', a: { cost: 7 } });
  await put(driver, 'toys', { lead: 'Tom' }, 0, 'teams');
  await put(driver, 'bücher', { lead: 'Bea' }, 0, 'teams');
  await categoriesOf(driver, [{ uuid: 'ann', items: [{ sku: 1 }, { sku: 2 }, { sku: 3 }, { sku: 1 }] }]);
  expect(driver.rows('t')).toMatchObject([
    { lead: 'Bea', band: 'dear', total: '14' },
    { lead: 'Tom', band: 'cheap', total: '6' },
  ]);
});

test('status says why a looked-up field is always null', async () => {
  const driver = await open();
  await categoriesOf(driver, [order('ann', 'p')]);
  expect((await driver.status()).warnings.map(({ message }) => message)).toContain(
    'The field cost is null in the one event: the lookup products has had no cost for any sku. It is used by t.',
  );
});

test('apply refuses a missing topic, and reads a lookup anew when its fields change', async () => {
  const driver = await open();
  const withProducts = (change) =>
    planWith({ ...SHOP, lookups: { products: { ...SHOP.lookups.products, ...change } } });
  await expect(driver.apply(withProducts({ topic: 'goods' }))).rejects.toThrow(/goods of the lookup products does not/);
  await put(driver, 'p', { category: 'toys', aisle: 'seven' });
  const change = await driver.apply(
    withProducts({ fields: { category: { type: 'text', from: 'aisle' }, cost: { type: 'decimal', from: 'a.cost' } } }),
  );
  expect(change.differences).toEqual(['lookups.products.fields.category: was text, is text from aisle']);
  expect(await categoriesOf(driver, [order('ann', 'p')])).toEqual(['seven']);
});

test('those who only check events reject none for want of a lookup', () => {
  const aisle = { type: 'integer', from: 'category', extract: '(.*)' };
  const plan = planWith({ ...SHOP, fields: { ...SHOP.fields, aisle } });
  const faults = [];
  for (const json of ['{"uuid":"ann","sku":"p"}', '{"uuid":"ann","sku":{}}']) {
    new Validator(plan, new EventBatch(plan.fields)).decodeAlone(Buffer.from(json), NOON, NOON, (it) =>
      faults.push(it),
    );
  }
  expect(faults).toEqual([undefined, 'The field sku is not text: {}']);
});
