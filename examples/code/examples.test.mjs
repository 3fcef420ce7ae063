import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { createTestDriver } from 'windrow';

const NOON = Date.UTC(2026, 0, 5, 12);
const open = (name) => createTestDriver(fileURLToPath(new URL(name, import.meta.url)), { now: '2026-01-05T13:00:00Z' });
const click = (uuid, path, afterMs = 0, event = 'click') => ({
  uuid,
  event,
  url: `https://shop.example${path}`,
  timestamp: NOON + afterMs,
});

async function rowsOf(driver, table, ...columns) {
  await driver.drain();
  return (await driver.rows(table)).map((row) => columns.map((column) => row[column]));
}

test('1: views and visitors are counted', async () => {
  const driver = await open('1-count.ts');
  await driver.send([click('ann', '/'), click('ann', '/'), click('bob', '/')]);
  assert.deepEqual(await rowsOf(driver, 'pages', 'views', 'visitors'), [[3, 2]]);
});

test('2: a ping is filtered, and an event that fails the schema is invalid', async () => {
  const driver = await open('2-steps.ts');
  await driver.send([click('ann', '/hats/red'), click('bob', '/hats'), click('ann', '/', 0, 'ping'), { uuid: 7 }]);
  assert.deepEqual(await rowsOf(driver, 'sections', 'section', 'views'), [['hats', 2]]);
  assert.deepEqual((await driver.counts()).events, { read: 4, accepted: 2, filtered: 1, invalid: 1, duplicate: 0 });
});

test('3: a visit knows its distinct pages', async () => {
  const driver = await open('3-aggregate.ts');
  await driver.send([click('ann', '/'), click('ann', '/hats', 1000), click('ann', '/', 2000)]);
  assert.deepEqual(await rowsOf(driver, 'visits', 'events', 'pages'), [[3, 2]]);
});

test("4: views and an order's items meet in one table and one topic", async () => {
  const driver = await open('4-merge.ts');
  await driver.send([{ uuid: 'ann', sku: 'hat', timestamp: NOON }], { topic: 'shop-views' });
  const items = [
    { sku: 'hat', price: '19.90' },
    { sku: 'sock', price: '2.50' },
  ];
  await driver.send([{ customer: 'ann', placed_at: NOON, items }], { topic: 'shop-orders' });
  assert.deepEqual(await rowsOf(driver, 'products', 'sku', 'views', 'revenue'), [
    ['hat', 1, '19.9'],
    ['sock', 0, '2.5'],
  ]);
  assert.deepEqual((await driver.records('product-activity')).map(({ key }) => key).sort(), ['hat', 'hat', 'sock']);
});

test('5: only a burst has a row', async () => {
  const driver = await open('5-bursts.ts');
  const clicks = (uuid, everyMs) => Array.from({ length: 10 }, (_, index) => click(uuid, '/', index * everyMs));
  await driver.send([...clicks('bot', 100), ...clicks('ann', 1000)]);
  assert.deepEqual(await rowsOf(driver, 'bursts', 'uuid', 'clicks'), [['bot', 10]]);
});
