// Needs Postgres only.
import { PostgresDatabase } from '@windrow/postgres';
import { SeededRandom } from '@windrow/runtime';
import { servedPipeline } from './served-pipeline';

const CASES = [
  ['week', '1w', 'Asia/Tehran'],
  ['month', '1mo', 'Australia/Lord_Howe'],
  ['quarter', '3mo', 'America/New_York'],
];
const random = new SeededRandom(3);
const EVENTS = Array.from({ length: 500 }, () => ({
  uuid: `u${random.below(40)}`,
  page: '/',
  timestamp: Date.UTC(2021, 0, 2) + random.below(290 * 48) * 1_800_000,
})).sort((a, b) => a.timestamp - b.timestamp);

let pipeline, get;
const series = async (name, query?) => (await get(`/v1/tables/${name}/series`, query)).json;

/** The events, grouped by Postgres's own calendar. */
async function truncated(unit, zone) {
  const rows = await pipeline.postgres.query(
    `select date_trunc($1, to_timestamp(timestamp / 1000), $2) as start, count(*)::int as events,
            count(distinct uuid)::int as people
     from json_to_recordset($3) as events (uuid text, timestamp bigint) group by 1 order by 1`,
    [unit, zone, JSON.stringify(EVENTS)],
  );
  return JSON.parse(JSON.stringify(rows));
}

beforeAll(async () => {
  const columns = { events: { count: 'events' }, people: { count: 'visitors' } };
  const table = (tumbling, timeZone) => ({ groupBy: [], window: { tumbling, timeZone }, columns });
  const tables = Object.fromEntries(CASES.map(([unit, size, zone]) => [unit, table(size, zone)]));
  const { window } = tables.month;
  const more = {
    kept: { ...table('3mo', 'UTC'), retain: '30d' },
    redrawn: table('1mo', 'UTC'),
    joined: {
      join: { opener: { first: 'page', within: '1d' } },
      groupBy: ['uuid', 'opener'],
      window,
      columns: { events: columns.events },
    },
  };
  const funnels = {
    steps: { steps: { came: { page: '/' }, left: { page: '/out' } }, within: '1d', groupBy: [], window },
  };
  pipeline = await servedPipeline({ fields: { page: 'text' }, tables: { ...tables, ...more }, funnels }, EVENTS);
  ({ get } = await pipeline.serve());
});
afterAll(() => pipeline.close());

test.each(CASES)(
  'a series is by %s for %s in %s unless told otherwise, as date_trunc has it',
  async (unit, _, zone) => {
    expect(await series(unit)).toEqual({ points: await truncated(unit, zone), omitted: [] });
  },
);

test('months add up to quarters of their own zone, and weeks to no months', async () => {
  const quarters = await truncated('quarter', 'Australia/Lord_Howe');
  expect(await series('month', { step: 'quarter' })).toMatchObject({
    points: quarters.map(({ start, events }) => ({ start, events })),
    omitted: [{ column: 'people' }],
  });
  expect((await series('month', { tz: 'UTC' })).omitted).toHaveLength(2);
  expect((await series('week', { step: 'month' })).omitted).toHaveLength(2);
});

test("totals give one month's distinct visitors", async () => {
  const [, { start: from, events, people }, { start: to }] = await truncated('month', 'Australia/Lord_Howe');
  const { json } = await get('/v1/tables/month/totals', { from, to });
  expect(json).toEqual({ totals: { events, people, _rows: 1 }, groups: [], omitted: [] });
});

test('a joined table and a funnel have months too, and add up with no helper shown', async () => {
  const months = await truncated('month', 'Australia/Lord_Howe');
  expect((await series('steps')).points).toEqual(months.map(({ start, people }) => ({ start, came: people, left: 0 })));
  expect((await series('joined')).points).toEqual(
    months.map(({ start, events, people }) => ({ start, events, _rows: people })),
  );
  const totals = { events: EVENTS.length, _rows: pipeline.rowsOf('joined').length };
  expect((await get('/v1/tables/joined/totals', { by: 'opener' })).json).toEqual({
    totals,
    groups: [{ opener: '/', ...totals }],
    omitted: [],
  });
});

test('distinct visitors are left out where a month has several rows, as after a rebuild in days', async () => {
  const range = { from: '2021-02-01', to: '2021-03-01' };
  const omitted = async () =>
    [await series('redrawn', range), (await get('/v1/tables/redrawn/totals', range)).json].flatMap((it) => it.omitted);
  expect(await omitted()).toEqual([]);
  await pipeline.postgres.query(`
    insert into ${pipeline.name}.redrawn (window_start, window_end, events, people)
    values ('2021-02-02 00:00Z', '2021-02-03 00:00Z', 1, 1)`);
  expect(await omitted()).toMatchObject([{ column: 'people' }, { column: 'people' }]);
});

test('a quarter is retained from its end, though its partition is of its start', async () => {
  const database = new PostgresDatabase(pipeline.postgres, pipeline.name);
  const definition = await database.definition();
  const starts = async () => (await series('kept')).points.map(({ start }) => start.slice(0, 10));
  expect(await starts()).toEqual(['2021-01-01', '2021-04-01', '2021-07-01', '2021-10-01']);
  while (await database.expire(definition, Date.now()));
  expect(await starts()).toEqual(['2021-07-01', '2021-10-01']);
});
