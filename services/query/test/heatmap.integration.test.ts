// Needs Postgres only.
import { parseApiKeys } from '@windrow/http';
import { servedPipeline } from './served-pipeline';

const SITE = 'https://shop.example.com';
const HEATMAP = '/v1/tables/clicks/heatmap';
const click = (minute, url, x, y, page_width = 1000, account_id = 'acme') => {
  return { uuid: 'u', timestamp: `2015-09-12T08:0${minute}:30Z`, account_id, url, x, y, page_width };
};
const EVENTS = [
  click(1, '/', 500, 40),
  click(2, '/', 519, 49),
  click(2, '/', 700, 45, 1400),
  click(3, '/', 20, 305),
  click(4, '/cart', 5, 5, 1000, 'globex'),
];
const table = (groupBy, window = { tumbling: '1m' }) => ({ groupBy, window, columns: { n: { count: 'events' } } });
const FIELDS = {
  account_id: 'text',
  url: 'text',
  page_width: 'integer',
  x: { type: 'integer', bucket: 20 },
  y: { type: 'decimal', bucket: 10 },
};

let pipeline, get;

beforeAll(async () => {
  const tables = {
    clicks: table(['account_id', 'page_width', 'url', 'x', 'y']),
    any_width: table(['url', 'x', 'y']),
    overlapping: table(['url', 'x', 'y'], { hopping: '2m', every: '1m' }),
    pages: table(['url']),
  };
  pipeline = await servedPipeline({ fields: FIELDS, tables }, EVENTS);
  const service = await pipeline.serve({ site: SITE, keys: parseApiKeys(['all', 'one:globex'], 'KEYS') });
  get = async (path, query = {}, key = 'all') => (await service.get(path, query, key)).json;
});
afterAll(() => pipeline.close());

test('the busiest page, with its cells added up over windows and centred on its usual width', async () => {
  expect(await get(HEATMAP)).toEqual({
    page: '/',
    pageUrl: `${SITE}/`,
    width: 1000,
    cell: { width: 20, height: 10 },
    clicks: 4,
    cells: [
      { x: 500, y: 40, clicks: 3 },
      { x: 20, y: 300, clicks: 1 },
    ],
    pages: [
      { page: '/', clicks: 4 },
      { page: '/cart', clicks: 1 },
    ],
  });
  expect((await get(HEATMAP, { width: 1400 })).cells.map(({ x }) => x)).toEqual([700, 220]);
  const unmoved = await get('/v1/tables/any_width/heatmap');
  expect([unmoved.width, unmoved.cells.map(({ x }) => x)]).toEqual([null, [500, 700, 20]]);
});

test("it keeps to the page, the range, the filter and the key's accounts", async () => {
  expect(await get(HEATMAP, { page: '/cart' })).toMatchObject({ clicks: 1, cells: [{ x: 0, y: 0 }] });
  expect(await get(HEATMAP, { from: '2015-09-12T08:02Z', to: '2015-09-12T08:03Z' })).toMatchObject({ clicks: 2 });
  expect(await get(HEATMAP, { where: { page_width: 1400 } })).toMatchObject({ clicks: 1, width: 1400 });
  expect(await get(HEATMAP, { from: '2020-01-01' })).toMatchObject({ page: null, cells: [], pages: [] });
  expect(await get(HEATMAP, { page: '/' }, 'one')).toMatchObject({ clicks: 0, pages: [{ page: '/cart' }] });
});

test('only a page of the site has an address', async () => {
  const urlOf = async (page) => (await get(HEATMAP, { page })).pageUrl;
  expect(await urlOf(`${SITE}/a?b`)).toBe(`${SITE}/a?b`);
  for (const page of ['//example.org/', `${SITE}.example.org/`, 'javascript:0', 'http://']) {
    expect(await urlOf(page)).toBeNull();
  }
});

test('the list says which tables make a heatmap, and the others say why not', async () => {
  expect((await get('/v1/tables')).tables.map(({ heatmap }) => heatmap)).toEqual([true, true, false, false]);
  expect(await get('/v1/tables/pages/heatmap')).toMatchObject({ status: 400, detail: expect.stringMatching(/bucket/) });
});

test('the extent is that of the rows which the caller may see', async () => {
  const extentOf = (query?, key?) => get('/v1/tables/clicks/extent', query, key);
  expect(await extentOf()).toEqual({ first: '2015-09-12T08:01:00.000Z', last: '2015-09-12T08:04:00.000Z' });
  expect(await extentOf({}, 'one')).toMatchObject({ first: '2015-09-12T08:04:00.000Z' });
  expect(await extentOf({ where: { url: '/none' } })).toMatchObject({ first: null, last: null });
});

test('rows from when the table had hopping windows are not added up', async () => {
  const tablesWith = (window) => ({ clicks: table(['url', 'x', 'y'], window) });
  const changed = await servedPipeline(
    { fields: FIELDS, tables: tablesWith({ hopping: '2m', every: '1m' }) },
    [click(1, '/', 0, 0)],
    {
      changes: { tables: tablesWith({ tumbling: '1m' }) },
      events: [click(5, '/', 0, 0), click(6, '/', 0, 0), click(7, '/cart', 0, 0)],
    },
  );
  try {
    const service = await changed.serve();
    const heatmap = async (query) => (await service.get(HEATMAP, query)).json;
    for (const query of [{}, { to: '2015-09-12T08:02Z' }, { from: '2015-09-12T08:01Z', to: '2015-09-13' }]) {
      expect(await heatmap(query)).toMatchObject({
        status: 400,
        detail: expect.stringMatching(/^Until 2015-09-12T08:02:00.000Z, clicks had windows that overlap/),
      });
    }
    expect(await heatmap({ from: '2015-09-12T08:02Z' })).toMatchObject({ page: '/', clicks: 2 });
    // One hopping window alone repeats nothing, and neither does a filter that leaves none.
    expect(await heatmap({ to: '2015-09-12T08:01Z' })).toMatchObject({ clicks: 1 });
    expect(await heatmap({ where: { url: '/cart' } })).toMatchObject({ clicks: 1 });
  } finally {
    await changed.close();
  }
});
