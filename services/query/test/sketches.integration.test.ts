import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SeededRandom } from '@windrow/runtime';
import { servedPipeline } from './served-pipeline';

const DAY = { from: '2026-01-05', to: '2026-01-06' };
const random = new SeededRandom(1);
const EVENTS = Array.from({ length: 4000 }, (_, index) => ({
  uuid: `v${random.below(900)}`,
  timestamp: Date.UTC(2026, 0, 5, 6) + 5000 * index,
  url: random.pick(['/', '/cart']),
  load_ms: 100 + random.below(60) ** 2,
}));
const columns = {
  p95: { percentile: 'load_ms', at: 0.95 },
  p99: { percentile: 'load_ms', at: 0.99 },
  people: { distinct: 'uuid' },
};
const table = (groupBy, window) => ({ groupBy, window: { ...window, grace: '1d' }, columns });
const estimatesOf = ({ p95, p99, people }) => ({ p95, p99, people });

let pipeline, get;
beforeAll(async () => {
  const tables = {
    pages: table(['url'], { tumbling: '1h' }),
    visits: table(['uuid'], { session: '30m' }),
    rolling: table([], { hopping: '2h', every: '1h' }),
    // What the others must roll up to.
    days: table([], { tumbling: '1d' }),
    page_days: table(['url'], { tumbling: '1d' }),
  };
  const definition = { fields: { url: 'text', load_ms: 'integer' }, tables };
  pipeline = await servedPipeline(
    definition,
    EVENTS.filter((_, index) => index % 2 === 0),
    {
      changes: {},
      events: EVENTS.filter((_, index) => index % 2 === 1),
    },
  );
  ({ get } = await pipeline.serve());
});
afterAll(() => pipeline.close());

test.each(['pages', 'visits', 'rolling'])('Postgres has the very numbers of the test driver in %s', async (name) => {
  const { json } = await get(`/v1/tables/${name}/rows`, { limit: 1000 });
  expect(json.rows.length).toBeGreaterThan(5);
  expect(json.rows).toEqual(pipeline.rowsOf(name).slice(0, 1000));
});

test.each(['pages', 'visits'])('%s rolls up to what one row of all the events has', async (name) => {
  const whole = estimatesOf(pipeline.rowsOf('days')[0]);
  expect(Math.abs(whole.people / new Set(EVENTS.map(({ uuid }) => uuid)).size - 1)).toBeLessThan(0.03);
  expect((await get(`/v1/tables/${name}/series`, { ...DAY, step: 'day', countAt: 'start' })).json.points).toMatchObject(
    [whole],
  );
  expect((await get(`/v1/tables/${name}/totals`, DAY)).json.totals).toMatchObject(whole);
});

test('groups are ranked by an estimate, and filtered', async () => {
  const pages = pipeline.rowsOf('page_days').map((row) => ({ url: row.url, ...estimatesOf(row) }));
  const { json } = await get('/v1/tables/pages/totals', { ...DAY, by: 'url', orderBy: 'people' });
  expect(json.groups).toMatchObject(pages.toSorted((one, other) => other.people - one.people));
  const cart = await get('/v1/tables/pages/totals', { ...DAY, where: { url: '/cart' } });
  expect(cart.json.totals).toMatchObject(estimatesOf(pages[1]));
});

test('over windows that overlap, distinct rolls up and percentiles are omitted', async () => {
  const { json } = await get('/v1/tables/rolling/totals', DAY);
  expect(json.totals).toEqual({ people: pipeline.rowsOf('days')[0].people, _rows: pipeline.rowsOf('rolling').length });
  expect(json.omitted).toHaveLength(2);
});

test("the manual's SQL rolls up alike", async () => {
  const manual = readFileSync(join(__dirname, '../../../docs/pipeline-file.md'), 'utf8');
  const [, sql] = /### Sketches[^]*?```sql\n([^]*?)```/.exec(manual);
  expect(await pipeline.postgres.query(sql.replace(/\bshop\b/g, pipeline.name))).toEqual(
    pipeline.rowsOf('page_days').map(({ url, p99, people }) => ({ url, p99, people: String(people) })),
  );
});
