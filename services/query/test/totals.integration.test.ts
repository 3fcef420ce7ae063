// Needs Postgres only.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseApiKeys } from '@windrow/http';
import { SeededRandom } from '@windrow/runtime';
import { servedPipeline } from './served-pipeline';

const DAY = { from: '2026-01-05T00:00Z', to: '2026-01-06T00:00Z' };
const HOUR = { from: '2026-01-05T03:00Z', to: '2026-01-05T04:00Z' };
const columns = {
  views: { count: 'events' },
  people: { count: 'visitors' },
  paid: { sum: 'price' },
  usual: { mean: 'price' },
  spread: { stddev: 'price' },
  most: { max: 'n' },
  opener: { first: 'word' },
  closer: { last: 'price' },
};
const ofVisit = { views: columns.views, landing: { first: 'url' }, word: { last: 'word' }, tags: { last: 'tags' } };
const table = (groupBy, window, kept = columns) => ({ groupBy, window: { ...window, grace: '2d' }, columns: kept });

const random = new SeededRandom(5);
const maybe = (values) => (random.chance(0.4) ? null : random.pick(values));
const EVENTS = Array.from({ length: 400 }, () => ({
  uuid: `u${random.below(12)}`,
  timestamp: Date.UTC(2026, 0, 5) + random.below(24 * 6) * 600_000,
  account_id: random.pick(['acme', 'globex']),
  url: random.pick(['/', '/', '/', '/cart', '/cart', `/"'; --`]),
  price: maybe([0.1, 2.5, 10, -7.000001]),
  n: maybe([1, 2, 10, '9007199254740993']),
  word: maybe(['a', 'B', 'é', '=', 'null', `${'long '.repeat(120)}1`]),
  tags: maybe([{ k: 'a' }, { k: 'b' }]),
}));

let pipeline, get;
const totals = async (name, query?) => (await get(`/v1/tables/${name}/totals`, query)).json;
const omittedFrom = async (name, query?) => (await totals(name, query)).omitted.map(({ column }) => column);
const valuesOf = (row, ...without) =>
  Object.fromEntries(Object.entries(row).filter(([key]) => !/^(_|window_)/.test(key) && !without.includes(key)));
const tally = (values) => Object.fromEntries(values.map((it) => [it, values.filter((other) => other === it).length]));

beforeAll(async () => {
  const tables = {
    hours: table(['account_id', 'url'], { tumbling: '1h' }),
    day: table([], { tumbling: '1d' }),
    page_day: table(['url'], { tumbling: '1d' }),
    sketched: table(['uuid'], { session: '30m' }, { ...ofVisit, most: columns.most, pages: { distinct: 'url' } }),
    rolling: table([], { hopping: '2h', every: '1h' }),
    visits: table(['uuid'], { session: '30m' }, { ...ofVisit, usual: columns.usual, most: columns.most }),
  };
  const fields = { url: 'text', price: 'decimal', n: 'integer', word: 'text', tags: 'map' };
  const campaigns = { exposure: { url: '/' }, conversion: { url: '/cart' } };
  pipeline = await servedPipeline({ fields, tables, campaigns }, EVENTS);
  ({ get } = await pipeline.serve());
});
afterAll(() => pipeline.close());

describe('totals', () => {
  test.each([DAY, {}])('of hours over %j are the day that the engine makes of the same events', async (range) => {
    const answer = await totals('hours', { ...range, by: 'url' });
    expect(answer.totals).toEqual({
      ...valuesOf(pipeline.rowsOf('day')[0], 'people'),
      _rows: pipeline.rowsOf('hours').length,
    });
    const ranked = pipeline.rowsOf('page_day').toSorted((a, b) => b.views - a.views);
    expect(answer.groups.map((group) => valuesOf(group))).toEqual(ranked.map((row) => valuesOf(row, 'people')));
    expect(answer.omitted).toEqual([{ column: 'people', reason: expect.stringMatching(/across windows/) }]);
  });

  test('rank by what is asked, and limit the groups but not the total', async () => {
    const dearest = pipeline.rowsOf('page_day').toSorted((a, b) => b.usual - a.usual);
    const answer = await totals('hours', { by: 'url', orderBy: 'usual', limit: 2 });
    expect(answer.groups.map(({ url }) => url)).toEqual(dearest.slice(0, 2).map(({ url }) => url));
    expect(answer.totals.views).toBe(EVENTS.length);
  });

  test('keep to the range, to where, and to the accounts of a key', async () => {
    const isAsked = ({ timestamp, url }) => new Date(timestamp).getUTCHours() === 3 && url === '/';
    const asked = { ...HOUR, where: { url: '/' }, by: 'account_id' };
    expect(await totals('hours', asked)).toMatchObject({
      totals: { views: EVENTS.filter(isAsked).length },
      where: 'url is "/"',
    });
    const guarded = await pipeline.serve({ keys: parseApiKeys(['k:acme'], 'KEYS') });
    const views = EVENTS.filter((event) => isAsked(event) && event.account_id === 'acme').length;
    const { json } = await guarded.get('/v1/tables/hours/totals', asked, 'k');
    expect(json).toMatchObject({ totals: { views }, groups: [{ account_id: 'acme', views }] });
    expect((await guarded.get('/v1/tables/day/totals', {}, 'k')).status).toBe(403);
  });

  test('of no rows are those of no events', async () => {
    expect(await totals('day', { from: '2027-01-01' })).toEqual({
      totals: {
        views: 0,
        people: 0,
        paid: '0',
        usual: null,
        spread: null,
        most: null,
        opener: null,
        closer: null,
        _rows: 0,
      },
      groups: [],
      omitted: [],
    });
  });

  test('give distinct visitors wherever no visitor can be in two of the rows', async () => {
    const answer = await totals('page_day', { ...DAY, by: 'url', orderBy: 'url' });
    expect(answer.groups.map((it) => valuesOf(it)).reverse()).toEqual(
      pipeline.rowsOf('page_day').map((it) => valuesOf(it)),
    );
    expect(answer.totals).not.toHaveProperty('people');
    expect(answer.omitted).toEqual([{ column: 'people', reason: expect.stringMatching(/across url/) }]);
    expect(await omittedFrom('page_day', { where: { url: '/' } })).toEqual([]);
  });

  test('give only the extremes of windows that overlap', async () => {
    expect(await omittedFrom('rolling')).toEqual(['views', 'people', 'paid', 'usual', 'spread']);
    expect(await omittedFrom('rolling', HOUR)).toEqual([]);
  });

  test('warn when the range cuts a window', async () => {
    const answers = await Promise.all(['day', 'hours', 'visits'].map((name) => totals(name, HOUR)));
    expect(answers.map(({ warning }) => warning)).toEqual([
      expect.stringMatching(/cannot be split/),
      undefined,
      undefined,
    ]);
  });

  test('say which windows count, if the range cuts some', async () => {
    const warningOf = async (name, from, to) => (await totals(name, { from, to })).warning;
    expect(await warningOf('day', '2026-01-04T05:00Z', '2026-01-05T05:00Z')).toMatch(
      /\(tumbling 1d\).* begin at 2026-01-05T00:00:00.000Z\.$/,
    );
    expect(await warningOf('hours', '2026-01-05T02:30Z', '2026-01-05T05:30Z')).toMatch(
      /begin from 2026-01-05T03:00:00.000Z to 2026-01-05T05:00:00.000Z\.$/,
    );
  });

  test('count sessions by a column, as a series does', async () => {
    const visits = pipeline.rowsOf('visits');
    const expected = tally(visits.map(({ landing }) => landing));
    const answer = await totals('visits', { by: 'landing', orderBy: '_rows' });
    expect(answer.totals._rows).toBe(visits.length);
    expect(answer.groups.map(({ landing, _rows }) => [landing, _rows])).toEqual(
      Object.entries(expected).sort(([, a], [, b]) => b - a),
    );
    const { points } = (await get('/v1/tables/visits/series', { by: 'landing' })).json;
    expect(Object.fromEntries(points.map(({ landing, _rows }) => [landing, _rows]))).toEqual(expected);

    const { groups } = await totals('visits', { by: 'views', where: { views: { lte: 2 } } });
    expect(Object.fromEntries(groups.map(({ views, _rows }) => [views, _rows]))).toEqual(
      tally(visits.map(({ views }) => views).filter((views) => views <= 2)),
    );
  });

  test("are the same by the manual's request and by its SQL", async () => {
    const manual = readFileSync(join(__dirname, '../../../docs/querying.md'), 'utf8');
    const [, request, sql] = /^### Totals\n[^]*?```sh\n([^]*?)```\s*```sql\n([^]*?)```/m.exec(manual);
    const query = Object.fromEntries([...request.matchAll(/-d (\w+)=(\S+)/g)].map(([, name, value]) => [name, value]));
    const [{ landing, views, _rows }] = await pipeline.postgres.query(sql.replace('shop', pipeline.name));
    expect((await totals('visits', query)).groups).toMatchObject([{ landing, views: +views, _rows: +_rows }]);
  });

  test.each(['word', 'most,tags', 'landing,views'])(
    'merge the whole of the sketches of the top groups by %s',
    async (by) => {
      const groupOf = (row) => JSON.stringify(by.split(',').map((name) => row[name]));
      const all = (await totals('sketched', { by, orderBy: 'pages' })).groups;
      const top = (await totals('sketched', { by, orderBy: '_rows', limit: 4 })).groups;
      expect(top.map(groupOf)).toEqual(
        (await totals('visits', { by, orderBy: '_rows', limit: 4 })).groups.map(groupOf),
      );
      expect(all).toEqual(expect.arrayContaining(top));
      expect(top[0].pages).toBeGreaterThan(0);
    },
  );

  test('make a group of the rows that have no value', async () => {
    const { groups } = await totals('visits', { by: 'most,tags', orderBy: 'most' });
    const _rows = pipeline.rowsOf('visits').filter(({ most, tags }) => most === null && tags === null).length;
    expect([groups[0].most, groups.at(-1)]).toMatchObject(['9007199254740993', { most: null, tags: null, _rows }]);
  });

  test.each([
    ['hours', { by: 'ulr' }, /not grouped by "ulr"/],
    ['hours', { by: 'views' }, /Only a table that is grouped by the visitor/],
    ['hours', { by: 'url', orderBy: 'veiws' }, /Did you mean "views"/],
    ['hours', { by: 'url', orderBy: 'people' }, /no people to be ranked by.*across windows/],
    ['hours', { by: 'url', limit: 10_001 }, /^limit/],
    ['hours', { from: DAY.to, to: DAY.from }, /^from: it is later than the end/],
    ['visits', { by: 'landing', orderBy: 'tags' }, /maps have no order/],
    ['campaign_visitors', {}, /has no windows/],
  ])('of %s refuse %j', async (name, query, detail) => {
    expect(await totals(name, query)).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
  });
});

describe('ranked rows', () => {
  const ROWS = '/v1/tables/visits/rows';
  const comparerOf = (column) =>
    ['views', 'usual', 'most'].includes(column)
      ? (a, b) => a - b
      : (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

  test.each(['views', 'usual', 'most', 'word', 'window_end'])(
    'come by %s with nulls last and ties in key order, once each, in pages and in an export',
    async (orderBy) => {
      for (const [query, sign] of [
        [{ orderBy }, -1],
        [{ orderBy, order: 'asc' }, 1],
      ]) {
        const expected = (await get(ROWS)).json.rows.toSorted(({ [orderBy]: a }, { [orderBy]: b }) =>
          a === null || b === null ? Number(a === null) - Number(b === null) : sign * comparerOf(orderBy)(a, b),
        );
        const rows = [];
        for (let page = { next: undefined, rows: [] }; page.next !== null; rows.push(...page.rows))
          page = (await get(ROWS, { ...query, limit: 23, ...(page.next && { cursor: page.next }) })).json;
        expect(rows).toEqual(expected);
        const { text } = await get(ROWS, { ...query, format: 'ndjson' });
        expect(text.trimEnd().split('\n').map(JSON.parse)).toEqual(expected);
      }
    },
  );

  test("refuse another ranking's cursor, and a column that is not there", async () => {
    const { next: cursor } = (await get(ROWS, { orderBy: 'views', limit: 1 })).json;
    for (const query of [{}, { orderBy: 'most' }, { orderBy: 'views', order: 'asc' }])
      expect((await get(ROWS, { ...query, cursor })).json.detail).toMatch(/^cursor/);
    expect((await get(ROWS, { orderBy: '_usual_sum' })).json.detail).toMatch(/^orderBy: the answer has no column/);
  });
});
