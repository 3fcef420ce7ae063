import { eventually, sites } from './site';

const MINUTE = 60_000;
const NOON = Date.UTC(2026, 0, 5, 12);
const events = { count: 'events' };
const at = (uuid, minutes, more = {}) => ({ uuid, timestamp: NOON + minutes * MINUTE, ...more });
const seen = (uuid, minutes, experiment_id, variation = 'A') =>
  at(uuid, minutes, { event: 'seen', experiment_id, variation });
const buy = (uuid, minutes, revenue) => at(uuid, minutes, { event: 'buy', revenue });
const hourly = { groupBy: [], window: { tumbling: '1h' }, columns: { events } };
const daily = { groupBy: [], window: { tumbling: '1d' }, columns: { events, people: { count: 'visitors' } } };
const newSite = sites();

test('with no worker, an open day is rebuilt; a swap that Postgres refuses is reported, and stops no other table', async () => {
  const site = newSite({ partitions: 2, tables: { hourly } });
  await site.send([at('ann', -180), at('bob', -60)]);
  await site.windrow('run', '--drain');
  site.define({ partitions: 2, tables: { hourly, daily } });
  await site.windrow('apply');

  await site.sql('alter table $schema.daily add constraint few check (events < 2)');
  const refused = await site.start('rebuild', ['daily']).ended;
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/rows of daily may be wrong.*"few"/) });
  expect(await site.windrow('status')).toMatch(/Warning +The rows of daily may be wrong/);
  await site.sql('alter table $schema.daily drop constraint few');

  expect(await site.windrow('rebuild', 'daily')).toBe('Rebuilt daily: 1 row in place of 0.\n');
  await site.send([at('ann', 120)]);
  await site.windrow('run', '--drain');
  expect(await site.sql('select events::int, people::int from $schema.daily')).toEqual([{ events: 3, people: 2 }]);
  expect((await site.status()).warnings).toEqual([]);
  expect(await site.sql(`select from pg_namespace where nspname like '${site.name}-rebuild-%'`)).toEqual([]);
});

test('under a live worker, campaigns get their late events, and one that began too early is kept', async () => {
  const campaigns = { exposure: { event: 'seen' }, conversion: { event: 'buy' } };
  const site = newSite({ partitions: 2, flushEvery: '300ms', campaigns });
  const days = 3 * 1440;
  const early = [
    seen('ann', 0, 'old'),
    seen('ann', 60, 'new'),
    seen('gone', 61, 'new'),
    buy('gone', 62, 1),
    seen('bob', 63, 'new'),
  ];
  await site.send(early, '--partitions', '1');
  await site.send([at('eve', days)]);
  await site.send([buy('ann', 70, 2.5), seen('bob', 64, 'new', 'B')]);
  site.start('run', ['--threads', '1']);
  await eventually(async () => expect((await site.status()).events.read).toBe(8));
  await site.windrow('forget', 'gone');
  await site.log.trim({ topic: site.topic, partition: 0 }, 1);

  expect(await site.windrow('rebuild', 'campaigns')).toMatch(
    /2 rows in place of 2\.\n.*\nKept old of the account default/,
  );
  await site.send([buy('ann', days + 1, 10)]);
  const counters =
    'select experiment_id, hits::int, conversions::int, revenue::text, revenue_squares::text from $schema.campaign_counters order by 1';
  await eventually(async () =>
    expect((await site.sql(counters)).map(Object.values)).toEqual([
      ['new', 2, 2, '13.5', '157.25'],
      ['old', 1, 1, '10', '100'],
    ]),
  );
  expect(
    await site.sql("select visitor, excluded from $schema.campaign_visitors where experiment_id = 'new' order by 1"),
  ).toEqual([
    { visitor: 'ann', excluded: false },
    { visitor: 'bob', excluded: true },
  ]);
});
