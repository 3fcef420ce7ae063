// Run with: node --test examples/api/shop.test.mjs
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestDriver } from 'windrow';
import { shop } from './shop.mjs';

test('a row is written when flushEvery comes round, and a repeated order counts once', async () => {
  const driver = await createTestDriver(shop, { now: '2026-01-05T12:00:00Z' });
  const order = { uuid: 'ann', event_id: 'order-1', url: '/checkout', revenue: 59.9 };

  await driver.send([order, order]);
  assert.deepEqual(await driver.rows('pages'), []);

  await driver.advance('6s');
  assert.deepEqual(await driver.rows('pages'), [
    {
      window_start: '2026-01-05T12:00:00.000Z',
      window_end: '2026-01-05T12:01:00.000Z',
      url: '/checkout',
      visitors: 1,
      revenue: '59.9',
    },
  ]);
});

test('a window takes stragglers until its grace ends', async () => {
  const driver = await createTestDriver(shop, { now: '2026-01-05T12:05:00Z' });

  await driver.send([
    { uuid: 'ann', url: '/', timestamp: '2026-01-05T12:01:09Z' },
    { uuid: 'bob', url: '/', timestamp: '2026-01-05T12:00:59Z' },
    { uuid: 'ann', url: '/', timestamp: '2026-01-05T12:01:10Z' }, // The first minute's grace ends here.
    { uuid: 'cat', url: '/', timestamp: '2026-01-05T12:00:59Z' },
  ]);
  await driver.drain();

  const [reject] = await driver.rejects();
  assert.deepEqual([reject.reason, reject.source_offset], ['late', 3]);
  assert.equal((await driver.counts()).tables.pages.counted, 3);
});
