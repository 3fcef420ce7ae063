import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { createTestDriver } from '../src';

const NOW = '2026-01-05T12:30:00Z';
const shopWith = (source) => ({
  name: 'shop',
  input: { topics: ['orders'], visitor: 'uuid' },
  lookups: { rates: { ...source, fields: { usd: 'decimal' } } },
  fields: { currency: 'text', rate: { type: 'decimal', lookup: 'rates.usd', by: 'currency' } },
  tables: { t: { groupBy: [], window: { tumbling: '1h' }, columns: { total: { sum: 'rate' } } } },
});
const orderAt = (time) => ({ uuid: 'ann', currency: 'EUR', timestamp: `2026-01-05T${time}Z` });

test("the driver writes versions and tombstones to a lookup's topic", async () => {
  const driver = await createTestDriver(shopWith({ topic: 'rates' }), { now: NOW });
  const to = { topic: 'rates', key: 'EUR' };
  await driver.send([{ usd: 1 }, 'not JSON'], { ...to, timestamp: '2026-01-05T12:00:00Z' });
  await driver.send([{ usd: 10 }], { ...to, timestamp: new Date('2026-01-05T12:10:00Z') });
  await driver.send([null], to);
  await driver.send(['12:05', '12:15', '12:30'].map(orderAt));
  await driver.drain();
  expect(await driver.rows('t')).toMatchObject([{ total: '11' }]);
  expect((await driver.counts()).lookups).toEqual({ rates: { keys: 1, versions: 3, skipped: 1 } });
  await expect(driver.send([{}], { topic: 'rates' })).rejects.toThrow('needs a key');
  await expect(driver.send([{}], { ...to, timestamp: 'noon' })).rejects.toThrow('ISO 8601');
  await expect(driver.send([{}], { timestamp: NOW })).rejects.toThrow("Only a lookup's topic");
});

test('the file of a definition in code is relative to the working directory', async () => {
  const directory = mkdtempSync(join(tmpdir(), 'windrow-lookups-'));
  const file = relative('.', join(directory, 'rates.csv'));
  writeFileSync(file, 'currency,usd\nEUR,1.1\n');
  const opening = createTestDriver(shopWith({ file, key: 'currency' }), { now: NOW });
  const driver = await opening.finally(() => rmSync(directory, { recursive: true }));
  await driver.send([orderAt('12:05')]);
  await driver.drain();
  expect(await driver.rows('t')).toMatchObject([{ total: '1.1' }]);
});
