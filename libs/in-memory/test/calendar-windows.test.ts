import { partsBeyondFirstFormat } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';
import { planWith } from './small-pipeline';

const timeZone = 'Europe/Berlin';
const planOf = (tumbling) =>
  planWith({ tables: { t: { window: { tumbling, timeZone, grace: '1h' }, columns: { n: { count: 'events' } } } } });
const open = (tumbling) => PipelineDriver.open(planOf(tumbling), { nowMs: Date.UTC(2027, 0) });

async function rowsAfter(driver, times) {
  await driver.send(times.map((time) => ({ uuid: 'ann', timestamp: `2026-${time}Z` })));
  await driver.drain();
  return driver.rows('t').map((row) => `${row.window_start.slice(5, 13)} ${row.window_end.slice(5, 13)} ${row.n}`);
}

test('a month closes a grace after its own end, and a rebuild takes in what came later', async () => {
  const driver = await open('1mo');
  const times = ['02-10T00:00', '02-28T23:59', '02-28T22:59', '03-01T00:00', '02-28T22:00'];
  expect(await rowsAfter(driver, times)).toEqual(['01-31T23 02-28T23 2', '02-28T23 03-31T22 2']);
  expect((await driver.status()).tables.t).toMatchObject({ late: 1, completeUntil: '2026-02-28T23:00:00.000Z' });
  await driver.rebuild('t');
  expect(await rowsAfter(driver, ['03-31T21:59'])).toEqual(['01-31T23 02-28T23 3', '02-28T23 03-31T22 3']);
});

test('days become quarters when the next one begins, and a rebuild redraws them', async () => {
  const driver = await open('1d');
  await rowsAfter(driver, ['03-29T12:00']);
  await driver.apply(planOf('3mo'));
  await driver.restart({ loseState: true });
  const quarter = '03-31T22 06-30T22 2';
  expect(await rowsAfter(driver, ['03-31T21:59', '03-31T22:00', '06-01T00:00'])).toEqual([
    '03-28T23 03-29T22 1',
    '03-30T22 03-31T22 1',
    quarter,
  ]);
  await driver.rebuild('t');
  expect(await rowsAfter(driver, [])).toEqual(['12-31T23 03-31T22 2', quarter]);
});

test('7d still begins on Thursday, and cannot become 1w once it has rows', async () => {
  const driver = await open('7d');
  expect(await rowsAfter(driver, ['01-05T12:00'])).toEqual(['12-31T23 01-07T23 1']);
  await expect(driver.apply(planOf('1w'))).rejects.toThrow(/tumbling 7d .* and tumbling 1w .* share no bound/);
});

test('workers of the first format, which would take a month for 31 days, are never given one', () => {
  const parts = ['7d', '1w', '1mo', '3mo'].map((size) => partsBeyondFirstFormat(planOf(size)));
  expect(parts).toEqual([[], ['tables.t'], ['tables.t'], ['tables.t']]);
});

test.each(['2w', '6mo', '1y'])('%s is refused, with the sizes that there are', (size) => {
  expect(() => planOf(size)).toThrow(/week \(1w\), month \(1mo\) or quarter \(3mo\)/);
});
