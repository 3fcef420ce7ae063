import { SeededRandom } from '@windrow/runtime';
import { sites } from './site';

const MONDAY = Date.UTC(2026, 0, 5, 23);
const newSite = sites();

test('Postgres and preview show the same campaign rows, after counts were taken back between runs', async () => {
  const site = newSite({
    fields: { tags: 'map', member: 'boolean' },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: ['purchase', 'sign_up'] } },
  });
  const random = new SeededRandom(1);
  const events = Array.from({ length: 900 }, (_, index) => ({
    uuid: `v${random.below(150)}`,
    timestamp: MONDAY + random.below(7_200_000),
    event: random.pick(['exposure', 'purchase', 'sign_up']),
    ...(index % 50 === 0
      ? { event: 'exposure', experiment_id: 'no goals', uuid: `w${index}` }
      : { experiment_id: 'hero' }),
    variation: random.chance(0.2) ? 'A' : "é'",
    revenue: random.below(10_000) / 100,
    tags: { plan: random.pick(['free', 'pro']) },
    member: random.chance(0.5),
  }));
  for (const part of [events.slice(0, 450), events.slice(450)]) {
    await site.send(part);
    await site.windrow('run', '--drain');
  }

  const file = site.file('all.json', JSON.stringify(events));
  const queries = {
    campaign_counters: `select account_id, experiment_id, variation, goal_id, event_date::text, hits::int, conversions::int,
      revenue, revenue_squares from $schema.campaign_counters order by 1, 2, 5, 3, 4`,
    campaign_visitors:
      'select * from $schema.campaign_visitors order by account_id, experiment_id, entered_at, visitor',
  };
  for (const [table, sql] of Object.entries(queries)) {
    const printed = await site.windrow('preview', file, '--table', table, '--format', 'ndjson');
    const rows = JSON.parse(JSON.stringify(await site.sql(sql)));
    expect(rows.length).toBeGreaterThan(8);
    expect(
      printed
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject(rows);
  }
  expect(await site.sql('select table_name from $schema.progress')).toEqual([{ table_name: 'campaigns' }]);
});
