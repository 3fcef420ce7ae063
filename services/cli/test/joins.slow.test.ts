// Joins and funnels on real servers, where it is Postgres that takes increments back.
import { sites } from './site';

const newSite = sites();
const at = (uuid, event, time, more = {}) => ({ uuid, event, timestamp: `2026-01-05T${time}:00Z`, ...more });
const window = { tumbling: '1h' };
const joined = (groupBy) => ({
  where: { event: 'buy' },
  join: { ad: { last: 'campaign', where: { event: 'click' }, within: '7d', default: 'organic' } },
  groupBy,
  window,
  columns: { orders: { count: 'events' }, basket: { mean: 'price' } },
});

test('a join and a funnel work in run, preview, forget, rebuild and reset, and tune says why not', async () => {
  const site = newSite({
    fields: { event: 'text', campaign: 'text', price: 'decimal' },
    tables: { by_ad: joined(['ad']), by_buyer: joined(['ad', 'uuid']) },
    funnels: { path: { steps: { clicked: { event: 'click' }, bought: { event: 'buy' } }, within: '1h', window } },
  });
  const drain = async (events) => {
    await site.send(events);
    await site.windrow('run', '--drain', '--threads', '1');
  };
  const byAd = async () =>
    (await site.sql('select ad, orders, basket from $schema.by_ad order by 1')).map((row) => Object.values(row).join());
  const path = async () =>
    (await site.sql('select clicked, bought from $schema.path')).map((row) => Object.values(row).join());

  await drain([at('ann', 'buy', '10:30', { price: 10 }), at('bob', 'buy', '10:40', { price: 5 })]);
  expect([await byAd(), await path()]).toEqual([['organic,2,7.5'], []]);
  const clicks = [
    at('ann', 'click', '10:00', { campaign: 'spring' }),
    at('bob', 'click', '10:10', { campaign: 'summer' }),
  ];
  await drain(clicks);
  expect([await byAd(), await path()]).toEqual([['spring,1,10', 'summer,1,5'], ['2,2']]);
  expect(await site.windrow('preview', 'events.ndjson')).toMatch(/clicked +bought\n.* 2 +0/s);

  // The click of 10:20 is late, and so only a rebuild finds it.
  await drain([
    ...Array.from({ length: 20 }, (_, n) => at(`v${n}`, 'view', '15:00')),
    at('ann', 'click', '10:20', { campaign: 'late' }),
  ]);
  expect(await byAd()).toEqual(['spring,1,10', 'summer,1,5']);
  await site.windrow('rebuild', 'by_ad');
  expect(await byAd()).toEqual(['late,1,10', 'summer,1,5']);

  const worker = site.start('run', ['--threads', '1']);
  await site.windrow('forget', 'ann');
  await worker.stop();
  expect(await site.sql('select uuid from $schema.by_buyer')).toEqual([{ uuid: 'bob' }]);
  for (const table of ['by_ad', 'path']) {
    await expect(site.windrow('tune', 'events.ndjson', '--table', table)).rejects.toThrow(
      'its grace runs from each event',
    );
  }
  expect(await site.windrow('reset', '--yes')).toContain('Removed');
});
