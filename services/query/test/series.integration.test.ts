// Needs Postgres only.
import { SeededRandom } from '@windrow/runtime';
import { servedPipeline } from './served-pipeline';

const ZONE = 'America/New_York';
const columns = {
  events: { count: 'events' },
  people: { count: 'visitors' },
  ...Object.fromEntries([
    ...['sum', 'mean', 'min', 'max', 'first', 'last'].flatMap((kind) =>
      ['n', 'd'].map((field) => [`${kind}_${field}`, { [kind]: field }]),
    ),
    ...['min', 'max', 'first', 'last'].map((kind) => [`${kind}_word`, { [kind]: 'word' }]),
    ['last_flag', { last: 'flag' }],
  ]),
};
const few = { events: columns.events, people: columns.people, most: { max: 'n' } };
const table = (groupBy, window, kept = columns) => ({ groupBy, window: { ...window, grace: '30d' }, columns: kept });

// Four days around the clock change of 8 March, with many events at the same instant.
const random = new SeededRandom(7);
const maybe = (values) => (random.chance(0.3) ? null : random.pick(values));
const EVENTS = Array.from({ length: 600 }, () => ({
  uuid: `u${random.below(9)}`,
  timestamp: Date.UTC(2026, 2, 6, 12) + random.below(96) * 3_600_000 + random.below(2) * 61_000,
  url: random.pick(['/a', '/b', '/c']),
  n: maybe([1, 2, 10, -3, '9007199254740993']),
  d: maybe([0.1, 2.5, 10, -7.000001]),
  word: maybe(['a', 'B', 'é', '{x,"y"}', 'NULL']),
  flag: maybe([true, false]),
  tags: maybe([{ k: 'a' }, { k: 'b' }]),
}));

let pipeline, get;
const series = async (name, query) => (await get(`/v1/tables/${name}/series`, query)).json;
const columnsIn = async (name, query) =>
  (await series(name, query)).points.map((point) => ({ ...point, _rows: undefined }));
const omittedFrom = async (name, query) => (await series(name, query)).omitted.map(({ column }) => column);
const pointsOf = (name, ...without) =>
  pipeline.rowsOf(name).map((row) => ({
    start: row.window_start,
    ...Object.fromEntries(Object.entries(row).filter(([key]) => !/^(_|window_)/.test(key) && !without.includes(key))),
  }));

beforeAll(async () => {
  const day = { tumbling: '1d', timeZone: ZONE };
  const tables = {
    minutes: table(['url', 'uuid'], { tumbling: '1m' }),
    days: table([], day),
    tagged: table(['uuid'], { tumbling: '1m' }, { tags: { first: 'tags' } }),
    page_days: table(['url'], day),
    visitor_days: table(['uuid'], day, few),
    rolling: table([], { hopping: '2h', every: '1h' }, few),
    bursts: table(['uuid'], { sliding: '2m' }, few),
    visits: table(['uuid'], { session: '2h' }, few),
  };
  const fields = { url: 'text', n: 'integer', d: 'decimal', word: 'text', flag: 'boolean', tags: 'map' };
  pipeline = await servedPipeline({ fields, tables }, EVENTS);
  const databaseUrl = new URL(process.env.DATABASE_URL);
  databaseUrl.searchParams.set('options', '-c timezone=Asia/Shanghai -c datestyle=German');
  ({ get } = await pipeline.serve({ databaseUrl: databaseUrl.href }));
});
afterAll(() => pipeline.close());

test('minutes merge into the days that the engine makes of the same events, but for distinct visitors', async () => {
  const { omitted } = await series('minutes', { step: 'day', tz: ZONE });
  expect(await columnsIn('minutes', { step: 'day', tz: ZONE })).toEqual(pointsOf('days', 'people'));
  expect(omitted).toEqual([{ column: 'people', reason: expect.stringMatching(/across windows/) }]);
  expect(await columnsIn('minutes', { step: 'day', tz: ZONE, by: 'url' })).toEqual(pointsOf('page_days', 'people'));
});

test('a map is merged as a map', async () => {
  const tagged = EVENTS.filter(({ tags }) => tags !== null);
  const [first] = tagged.sort((a, b) => a.timestamp - b.timestamp || a.tags.k.localeCompare(b.tags.k));
  expect(await columnsIn('tagged', { step: 'month' })).toEqual([
    { start: '2026-03-01T00:00:00.000Z', tags: first.tags },
  ]);
});

test('distinct visitors are kept only where no visitor can be in two of the rows', async () => {
  const daily = { step: 'day', tz: ZONE };
  expect((await series('page_days', { ...daily, by: 'url' })).points).toEqual(pointsOf('page_days'));
  expect((await series('visitor_days', daily)).points).toMatchObject(
    pointsOf('days').map(({ people }) => ({ people })),
  );
  expect(await omittedFrom('page_days', { ...daily, where: { url: '/a' } })).toEqual([]);
  for (const where of [{}, { url: ['/a', '/b'] }, { not: { url: '/a' } }, { or: [{ url: '/a' }, { url: '/b' }] }]) {
    expect(await omittedFrom('page_days', { ...daily, where })).toEqual(['people']);
  }
});

test.each([
  ['visitor_days', { step: 'hour', tz: ZONE }],
  ['visitor_days', { step: 'hour', from: '2026-03-07T10:00Z', to: '2026-03-07T12:00Z' }],
  ['visitor_days', { step: 'day', tz: 'UTC' }],
  ['rolling', { step: 'day' }],
  ['visits', { step: 'hour' }],
])('windows of %s are not split between steps of %j', async (name, query) => {
  const { points, omitted } = await series(name, query);
  expect(Object.keys(points[0]).filter((key) => key !== '_rows')).toEqual(['start']);
  expect(omitted).toEqual(Object.keys(few).map((column) => ({ column, reason: expect.stringMatching(/countAt/) })));
});

test('counted at their start, sessions add up and overlapping windows still do not', async () => {
  const total = ({ points }) => points.reduce((sum, { events }) => sum + events, 0);
  expect(total(await series('visits', { step: 'hour', countAt: 'start' }))).toBe(EVENTS.length);
  expect(total(await series('visits', { step: 'month' }))).toBe(EVENTS.length);
  expect(await omittedFrom('rolling', { step: 'day', countAt: 'start' })).toEqual(['events', 'people']);
  expect((await series('rolling', { step: 'hour', countAt: 'start' })).points).toEqual(pointsOf('rolling'));
});

test('sliding windows give only their extremes, and only counted at their start', async () => {
  expect(await omittedFrom('bursts', { step: 'month' })).toEqual(Object.keys(few));
  expect(await columnsIn('bursts', { step: 'month', countAt: 'start' })).toEqual([
    { start: '2026-03-01T00:00:00.000Z', most: '9007199254740993' },
  ]);
});

test("steps with no rows are there, in the zone asked for, whatever the database's", async () => {
  const range = { from: '2026-01-05T00:30Z', to: '2026-01-05T01:31Z' };
  const { points, where } = await series('minutes', {
    ...range,
    step: 'hour',
    tz: 'Asia/Kolkata',
    where: { url: '/a' },
  });
  const empty = { events: 0, sum_n: 0, sum_d: '0', mean_d: null, last_word: null };
  expect(points).toMatchObject(['00:30', '01:30'].map((time) => ({ start: `2026-01-05T${time}:00.000Z`, ...empty })));
  expect(where).toBe('url is "/a"');
  expect((await series('minutes', { where: { url: '/nowhere' } })).points).toEqual([]);
});

test.each([
  [{ step: 'minute', from: '2026-01-01' }, /up to 11000 steps/],
  [{ step: 'minute', by: 'url,uuid' }, /up to \d+ points/],
  [{ by: 'ulr' }, /not grouped by "ulr"/],
  [{ tz: 'Europe/Pariss' }, /Did you mean "Europe\/Paris"/],
  [{ step: 'year' }, /^step/],
  [{ step: 'month', from: '9999-12-01', to: '9999-12-31' }, /out of range/],
])('%j is refused', async (query, detail) => {
  expect(await series('minutes', query)).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
});
