// Needs Postgres only.
import { dayOf, schemas } from './schema';

const campaigns = { exposure: { event: 'seen' }, conversion: { event: 'buy' }, retain: '30d', retainRows: '60d' };
const TABLES = ['campaign_visitors', 'campaign_visitor_goals', 'campaign_minutes', 'campaign_goals'];
const newSchema = schemas();

function rowsOf(experiments, day, visitors = 1) {
  const each = (make) => experiments.flatMap((experiment_id) => make({ account_id: 'default', experiment_id }));
  const entries = each((key) =>
    Array.from({ length: visitors }, (_, index) => ({ ...key, entered_at: dayOf(day), visitor: `v${index}` })),
  );
  const minutes = each((key) => ({ ...key, window_start: dayOf(day), variation: 'A' }));
  return {
    campaign_visitors: entries.map((row) => ({ ...row, variation: 'A', excluded: false })),
    campaign_visitor_goals: entries.map((row) => ({ ...row, goal_id: 'buy', events: 1, revenue: '1' })),
    campaign_minutes: minutes.map((row) => ({ ...row, hits: visitors, excluded: 0 })),
    campaign_goals: minutes.map((row) => ({
      ...row,
      goal_id: 'buy',
      conversions: visitors,
      revenue: '1',
      revenue_squares: '1',
    })),
    _campaign_activity: each((key) => ({ ...key, last_event_ms: Date.parse(dayOf(day)) })),
  };
}

const completeOn = (day) => ({
  progress: {
    events: {},
    tables: { campaigns: { completeUntilMs: Date.parse(dayOf(day)) } },
    watermarkMs: null,
    inputs: [],
  },
});

async function countsOf(schema) {
  const tables = [...TABLES, '_campaign_minutes_hourly', '_campaign_goals_hourly', '_campaign_activity'];
  return (
    await schema.sql(`select ${tables.map((it, at) => `(select count(*)::int from $schema.${it}) as "c${at}"`).join()}`)
  )[0];
}

test('of more campaigns than one statement lists, only those that are over go', async () => {
  const schema = await newSchema({}, { campaigns });
  await schema.write(
    rowsOf(
      Array.from({ length: 1100 }, (_, index) => `m${index}`),
      1,
    ),
  );
  await schema.write(rowsOf(['a', 'z'], 0), completeOn(60));
  await schema.expire();
  expect(await countsOf(schema)).toEqual(Array(7).fill(1100));
  expect(await schema.sql("select from $schema.campaign_minutes where experiment_id in ('a', 'z')")).toEqual([]);
});

test('a large campaign goes in slices, which another worker finishes, and an entry that comes meanwhile stays', async () => {
  const schema = await newSchema({}, { campaigns });
  await schema.write(rowsOf(['hero'], 0, 12_000), completeOn(60));
  expect(await schema.database.expire(schema.definition, Date.now())).toBe(true);
  expect(await countsOf(schema)).toEqual([12_000, 2000, 0, 0, 0, 0, 1]);

  await schema.write(rowsOf(['hero'], 61));
  // A new revision begins a new round, as another worker would.
  await schema.prepare({}, { campaigns, flushEvery: '1s' });
  await schema.expire();
  expect(await countsOf(schema)).toEqual(Array(7).fill(1));
  expect(await schema.sql('select expiring_until from $schema._campaign_activity')).toEqual([[null]]);
});
