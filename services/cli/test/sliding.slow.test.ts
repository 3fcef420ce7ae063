import { sites } from './site';

const newSite = sites();
const NOON = Date.UTC(2024, 0, 5, 12);
const clicksAt = (uuid, ...seconds) => seconds.map((second) => ({ uuid, timestamp: NOON + 1000 * second }));

test('a sliding table with having is previewed, tuned, written, pruned and rebuilt', async () => {
  const bursts = {
    groupBy: ['uuid'],
    window: { sliding: '5s', grace: '10s' },
    columns: { clicks: { count: 'events' } },
    having: { clicks: 3 },
  };
  const site = newSite({ tables: { bursts } });
  const stored = async () =>
    (await site.sql('select * from $schema.bursts order by window_start')).map(
      ({ uuid, window_end }) => `${uuid} ${(window_end - NOON) / 1000}`,
    );

  await site.send([...clicksAt('ann', 0, 1, 2), ...clicksAt('bob', 3, 3, 3)]);
  expect(await site.windrow('preview', 'events.ndjson')).toMatch(/ann +3\n.*bob +3\n/);
  expect(await site.windrow('tune', 'events.ndjson')).toContain('window: { sliding: 5s, grace: 10s }');
  await site.windrow('run', '--drain');
  expect(await stored()).toEqual(['ann 2', 'bob 3']);

  // Bob's fourth click ends his row, and Cy's last three are late.
  await site.send([...clicksAt('bob', 3), ...clicksAt('cy', 100, 50, 50, 50)]);
  await site.windrow('run', '--drain');
  expect(await stored()).toEqual(['ann 2']);
  await site.windrow('rebuild', 'bursts');
  expect(await stored()).toEqual(['ann 2', 'cy 50']);
}, 120_000);
