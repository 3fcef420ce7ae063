// Needs Postgres only.
import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseApiKeys } from '@windrow/http';
import { servedPipeline } from './served-pipeline';

const PAGES = '/v1/tables/pages/rows';
const BULK = '/v1/tables/bulk/rows';
const BULK_ROWS = 10_000;
const URLS = ['/a', '=1+1', `"quoted", <b>'; drop table pages; --`];
const EVENTS = ['acme', 'globex', 'a:b'].flatMap((account_id) =>
  URLS.flatMap((url, minute) => {
    const event = { account_id, url, uuid: `${account_id}${minute}`, timestamp: `2026-01-05T12:0${minute}:00Z` };
    return [
      { ...event, event: 'exposure', experiment_id: 'hero', variation: 'A' },
      { ...event, event: 'purchase', revenue: -1.5 },
    ];
  }),
);

let pipeline, get, urlOf;

beforeAll(async () => {
  const table = (groupBy) => ({
    groupBy,
    window: { tumbling: '1m', grace: '1h' },
    columns: { paid: { sum: 'revenue' } },
  });
  const definition = {
    fields: { url: 'text', revenue: 'decimal' },
    predicates: { home: { url: '/a' } },
    tables: { pages: table(['account_id', 'url']), bulk: table(['url']) },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'purchase' } },
  };
  pipeline = await servedPipeline(definition, EVENTS);
  // Far more than sockets buffer, so that an export which is not read has to wait.
  await pipeline.postgres.query(`
    truncate ${pipeline.name}.bulk;
    create table ${pipeline.name}._bulk partition of ${pipeline.name}.bulk default;
    insert into ${pipeline.name}.bulk (window_start, window_end, url)
    select now(), now(), rpad(n::text, 1500, '.') from generate_series(1, ${BULK_ROWS}) as n`);
  ({ get, urlOf } = await pipeline.serve());
});
afterAll(() => pipeline.close());

describe('pages', () => {
  test.each(['pages', 'campaign_visitors', 'campaign_visitor_goals'])('of %s hold each row once', async (table) => {
    for (const order of ['asc', 'desc']) {
      const rows = [];
      for (let page = { next: undefined, rows }; page.next !== null; rows.push(...page.rows)) {
        page = (await get(`/v1/tables/${table}/rows`, { order, limit: 2, ...(page.next && { cursor: page.next }) }))
          .json;
      }
      expect(rows).toHaveLength(9);
      expect(order === 'asc' ? rows : rows.reverse()).toEqual(pipeline.rowsOf(table));
    }
  });

  test('keep to from, to and where, and say how where was understood', async () => {
    const range = { from: '2026-01-05T12:01:00Z', to: '2026-01-05T12:02:00Z' };
    expect((await get(PAGES, range)).json.rows.map(({ url }) => url)).toEqual(Array(3).fill(URLS[1]));
    expect((await get(PAGES, { where: { url: URLS[2] } })).json.rows).toHaveLength(3);
    const { json } = await get('/v1/tables/campaign_visitors/rows', { where: { is: 'home', account_id: 'acme' } });
    expect(json).toMatchObject({ rows: [{ visitor: 'acme0' }], where: 'account_id is "acme" and url is "/a"' });
  });

  const cursorOf = (key) => Buffer.from(JSON.stringify(key)).toString('base64url');
  test.each([
    [{ limit: 10_001 }, /up to 10000 rows/],
    [{ cursor: 'x' }, /^cursor/],
    [{ cursor: cursorOf(['never', 'a', '\0', 'b']) }, /out of range/],
    [{ cursor: cursorOf(['never', 'a', 'a', 'b']), format: 'csv' }, /out of range/],
    [{ from: 'yesterday' }, /ISO 8601/],
    [{ where: '{' }, /^where/],
    [{ where: `${'{"not":'.repeat(40)}{}${'}'.repeat(40)}` }, /nested up to/],
    [{ wehre: '{}' }, /Unknown parameter wehre/],
  ])('refuse %j', async (query, detail) => {
    expect((await get(PAGES, query)).json).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
  });
});

describe('exports', () => {
  const begin = async () =>
    (
      await once(
        httpGet(urlOf(BULK, { format: 'ndjson' })).on('error', () => undefined),
        'response',
      )
    )[0];
  const linesOf = async (response) =>
    Buffer.concat(await response.toArray())
      .toString()
      .trimEnd()
      .split('\n');
  const sessions = (condition = 'true') =>
    pipeline.postgres.query(
      `select pid from pg_locks where relation = $1::regclass and mode = 'AccessShareLock' and ${condition}`,
      [`${pipeline.name}.bulk`],
    );
  const untilSessions = async (count, condition?) => {
    while ((await sessions(condition)).length !== count) await sleep(10);
  };
  const whileLocked = (work) =>
    pipeline.postgres.transaction('begin', (query) => query(`lock table ${pipeline.name}.bulk`).then(work));

  test('hold the same rows as pages, and text stays text', async () => {
    const { text } = await get(PAGES, { format: 'ndjson' });
    expect(text.trimEnd().split('\n').map(JSON.parse)).toEqual(pipeline.rowsOf('pages'));
    const csv = await get(PAGES, { format: 'csv', where: { account_id: 'acme' } });
    expect(csv.headers.get('content-type')).toBe('text/csv; charset=utf-8');
    expect(csv.text.replace(/2026[^,]*,/g, '').split('\n')).toEqual([
      'window_start,window_end,account_id,url,paid',
      'acme,/a,-1.5',
      "acme,'=1+1,-1.5",
      `acme,"""quoted"", <b>'; drop table pages; --",-1.5`,
      '',
    ]);
    expect(await get(PAGES, { format: 'ndjson', to: '2020-01-01' })).toMatchObject({ status: 200, text: '' });
  });

  test('come from one snapshot', async () => {
    const response = await begin();
    await pipeline.postgres.query(`update ${pipeline.name}.bulk set paid = 1 where url like '999%'`);
    const lines = await linesOf(response);
    expect(lines).toHaveLength(BULK_ROWS);
    expect(lines.filter((line) => !line.endsWith('"paid":"0"}'))).toEqual([]);
  });

  test('wait for slow readers without starving queries, and end when their readers leave', async () => {
    await untilSessions(0);
    const stalled = await Promise.all([begin(), begin(), begin(), begin()]);
    expect((await get(BULK, { format: 'csv' })).status).toBe(429);
    expect((await get(PAGES)).status).toBe(200);
    expect(await sessions()).toHaveLength(4);
    for (const response of stalled) response.destroy();
    await untilSessions(0);
    expect((await get(PAGES, { format: 'csv' })).status).toBe(200);
  });

  test('cut off a reader that takes nothing for a minute, and let go of its snapshot', async () => {
    const { setTimeout } = globalThis;
    const hurried = jest
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation((work, delayMs, ...rest) => setTimeout(work, delayMs === 60_000 ? 100 : delayMs, ...rest));
    try {
      const response = await begin();
      await untilSessions(0);
      await expect(linesOf(response)).rejects.toMatchObject({ code: 'ECONNRESET' });
    } finally {
      hurried.mockRestore();
    }
  });

  test('break the connection when Postgres fails midway', async () => {
    const response = await begin();
    const [{ pid }] = await sessions();
    await pipeline.postgres.query('select pg_terminate_backend($1)', [pid]);
    await expect(linesOf(response)).rejects.toMatchObject({ code: 'ECONNRESET' });
  });

  test('and queries stop when their caller leaves, or at the timeout', async () => {
    const hasty = await pipeline.serve({ queryTimeoutMs: 300 });
    await whileLocked(async () => {
      const request = httpGet(urlOf(BULK, { format: 'csv' })).on('error', () => undefined);
      await untilSessions(1, 'not granted');
      request.destroy();
      await untilSessions(0);
      expect((await hasty.get(BULK)).json).toMatchObject({ status: 504, detail: expect.stringMatching(/300ms/) });
    });
  }, 20_000);
});

describe('a key that is limited to accounts', () => {
  let keyed;
  const accountsIn = async (path, query, key) => {
    const { rows, points } = (await keyed.get(path, query, key)).json;
    return [...new Set((rows ?? points).map(({ account_id }) => account_id))];
  };
  beforeAll(async () => {
    keyed = await pipeline.serve({ keys: parseApiKeys(['all', 'one:acme', 'two:acme:a%3Ab'], 'KEYS') });
  });

  test.each(['pages', 'campaign_visitors', 'campaign_visitor_goals'])('sees only its own rows of %s', async (table) => {
    const path = `/v1/tables/${table}/rows`;
    expect(await accountsIn(path, {}, 'all')).toEqual(['a:b', 'acme', 'globex']);
    expect(await accountsIn(path, {}, 'two')).toEqual(['a:b', 'acme']);
    expect(await accountsIn(path, { where: { or: [{ account_id: 'globex' }, {}] } }, 'one')).toEqual(['acme']);
    expect(await accountsIn(path, { where: { not: { account_id: 'acme' } } }, 'two')).toEqual(['a:b']);
    expect(await accountsIn(path, { where: { account_id: 'globex' } }, 'one')).toEqual([]);
    const { text } = await keyed.get(path, { format: 'csv' }, 'one');
    expect([text.includes('acme'), text.includes('globex')]).toEqual([true, false]);
  });

  test('sees only its own series, and nothing that spans accounts', async () => {
    expect(await accountsIn('/v1/tables/pages/series', { by: 'account_id' }, 'one')).toEqual(['acme']);
    const { tables } = (await keyed.get('/v1/tables', {}, 'one')).json;
    expect(tables.map(({ name }) => name)).toEqual(['pages', 'campaign_visitors', 'campaign_visitor_goals']);
    for (const path of [BULK, '/v1/tables/bulk/series', '/v1/status']) {
      const statusFor = async (key?) => (await keyed.get(path, {}, key)).status;
      expect([await statusFor(), await statusFor('one'), await statusFor('all')]).toEqual([401, 403, 200]);
    }
  });
});

test("a report's filter may name its campaign", async () => {
  const where = { or: [{ account_id: 'acme' }, { account_id: 'globex', is: 'home' }] };
  const reportOf = async (account) => (await get(`/v1/campaigns/${account}/hero/report`, { where })).json;
  const reports = await Promise.all(['acme', 'globex', 'a:b'].map(reportOf));
  expect(reports.map(({ variations }) => variations[0].visitors)).toEqual([3, 1, 0]);
  expect(reports[0].where).toBe('(account_id is "globex" and url is "/a") or account_id is "acme"');
});

test('the description covers the routes of tables', async () => {
  const { paths } = (await get('/openapi.json')).json;
  const names = paths['/v1/tables/{table}/series'].get.parameters.map(({ name }) => name);
  expect(names).toEqual(['table', 'from', 'to', 'where', 'step', 'tz', 'by', 'countAt']);
  const ofTotals = paths['/v1/tables/{table}/totals'].get.parameters.map(({ name }) => name);
  expect(ofTotals).toEqual(['table', 'from', 'to', 'where', 'by', 'orderBy', 'limit']);
});

test('when Postgres goes away, callers are not told where it was', async () => {
  const databaseUrl = new URL(process.env.DATABASE_URL);
  const { port, hostname } = databaseUrl;
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const socket of [near, far]) sockets.push(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  databaseUrl.host = `127.0.0.1:${relay.address().port}`;
  const relayed = await pipeline.serve({ databaseUrl: databaseUrl.href });
  relay.close();
  for (const socket of sockets) socket.destroy();

  for (const path of [PAGES, '/readyz']) {
    const { status, text } = await relayed.get(path);
    expect([status, text.includes('127.0.0.1')]).toEqual([503, false]);
  }
});
