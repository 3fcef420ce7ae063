// Needs Postgres only.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';
import { z } from 'zod';
import { readReport } from '../src/campaigns/read-report';
import { reportParameters } from '../src/campaigns/report-parameters';
import { servedPipeline } from './served-pipeline';

const at = (time) => `2026-01-05T${time}:00.000Z`;
const exposure = (uuid, variation, time, fields = {}) => {
  return {
    uuid,
    event: 'exposure',
    experiment_id: 'checkout',
    variation,
    timestamp: at(time),
    country: 'DE',
    ...fields,
  };
};
const EVENTS = [
  exposure('ada', 'A', '04:59', { url: '/cart', query: { utm_source: 'mail' } }),
  exposure('bob', 'A', '05:00', { url: '/cart' }),
  exposure('cy', 'B', '05:00', { url: '/', country: 'FR' }),
  ...['A', 'B'].map((variation) => exposure('dee', variation, '05:00')),
  ...['ada', 'ada', 'dee'].map((uuid) => ({ uuid, event: 'purchase', revenue: 2.25, timestamp: at('05:09') })),
  { uuid: 'stranger', event: 'purchase', timestamp: at('05:09') },
  // Accounts of all sizes, in every partition: a table that one of them fills is what tempts the planner.
  ...Array.from({ length: 3000 }, (_, n) => {
    const account_id = n < 2700 ? 'large' : `small ${n}`;
    return [
      exposure(`v${n}`, 'A', '05:10', { account_id }),
      { uuid: `v${n}`, event: 'purchase', timestamp: at('05:10') },
    ];
  }).flat(),
];

/** The rows that each section's query gives, as psql would show them. */
const RESULTS = {
  "A campaign's totals": ['A 2 1 0.5000 4.5', 'B 1 0 0.0000 0'],
  "A report's counts": ['A 2 1 0.500000 4.5 20.25 4.5'],
  'Conversions that counted in no campaign': ['purchase 1'],
  'Each day in your time zone': ['2026-01-04 A 1 1', '2026-01-05 A 1 0', '2026-01-05 B 1 0'],
  'One segment, broken down by another': ['mail A 1 1 4.5', ' A 1 0 0'],
  "One visitor's campaigns": ['checkout A false purchase 2 4.5'],
  "One page's complete windows": [`${at('04:59')} 1`],
  "One visitor's sessions": [`${at('04:59')} 600 3`],
  'Why events were refused': ['invalid  1 Not JSON.'],
};
const ROLE = 'A read-only role';
const SECTIONS = new Map(
  [
    ...readFileSync(join(__dirname, '../../../docs/sql.md'), 'utf8').matchAll(/^## (.*)\n[^]*?```sql\n([^]*?)```/gm),
  ].map(([, title, sql]) => [title, sql]),
);

let pipeline, analyst, analystUrl, role;
const statementsOf = (title) =>
  SECTIONS.get(title)
    .replace(/\bshop\b/g, pipeline.name)
    .replace(/\banalyst\b/g, role)
    .replace(/\bwindrow\b/g, 'current_user')
    .split(';')
    .slice(0, -1);

beforeAll(async () => {
  const events = { count: 'events' };
  const columns = { views: events, odd: { count: 'visitors', where: { url: "'; \\" } }, paid: { sum: 'revenue' } };
  const definition = {
    fields: { url: 'text', country: 'text', query: 'map', revenue: 'decimal' },
    tables: {
      pages: { groupBy: ['url'], window: { tumbling: '1m' }, columns },
      visits: { groupBy: ['uuid'], window: { session: '30m' }, columns: { events } },
    },
    campaigns: { exposure: { event: 'exposure' }, conversion: { event: 'purchase' } },
  };
  pipeline = await servedPipeline(definition, EVENTS);
  const { name, postgres } = pipeline;
  await postgres.query(`
    insert into ${name}.rejects values ('invalid', 'Not JSON.', null, 'clicks', 0, 7, now());
    update ${name}._partitions set progress = '{"tables": {"pages": {"completeUntilMs": ${Date.parse(at('05:00'))}}}}'`);

  role = `${name}_analyst`;
  for (const sql of statementsOf(ROLE)) await postgres.query(sql);
  analystUrl = Object.assign(new URL(process.env.DATABASE_URL), { username: role, password: 'choose one' }).href;
  analyst = new Postgres(analystUrl, 1);
});

afterAll(async () => {
  await analyst.close();
  await pipeline.postgres.query(`drop owned by ${role}; drop role ${role}`);
  await pipeline.close();
});

test('every section of the page is run here', () => {
  expect([...SECTIONS.keys()]).toEqual([ROLE, ...Object.keys(RESULTS)]);
});

test.each(Object.entries(RESULTS))('%s', async (title, expected) => {
  const statements = statementsOf(title);
  for (const sql of statements.slice(0, -1)) await pipeline.postgres.query(sql);
  const rows = JSON.parse(JSON.stringify(await analyst.query(statements.at(-1))));
  expect(rows.map((row) => Object.values(row).join(' '))).toEqual(expected);
});

test('every public relation and column has a comment, in which text stays text', async () => {
  const rows = await analyst.query(
    `select relname || '.' || attname as name, obj_description(pg_class.oid, 'pg_class') as of_relation,
            col_description(pg_class.oid, attnum) as of_column
     from pg_class join pg_attribute on attrelid = pg_class.oid
     where relnamespace = $1::regnamespace and relkind in ('r', 'p', 'v') and attnum > 0
       and relname !~ '^_' and attname !~ '^_'`,
    [pipeline.name],
  );
  expect(rows.filter((row) => !row.of_relation || !row.of_column)).toEqual([]);
  expect(rows.find(({ name }) => name === 'pages.odd').of_column).toContain(`where url is ${JSON.stringify("'; \\")}`);
});

test.each(['large', 'default'])(
  "no report of the account %s scans another's rows, or loops over goals",
  async (account) => {
    const { name: schema, postgres } = pipeline;
    await postgres.query(
      `analyze ${['visitors', 'visitor_goals', 'minutes', 'goals'].map((it) => `${schema}.campaign_${it}`)}`,
    );
    const nodesOf = (node) => [node, ...(node.Plans ?? []).flatMap(nodesOf)];
    const [scans, joins] = [[], []];
    const explaining = (query) => async (sql, values) => {
      if (!sql.startsWith('set')) {
        const [{ 'QUERY PLAN': plans }] = await query(`explain (analyze, format json) ${sql}`, values);
        const nodes = nodesOf(plans[0].Plan);
        scans.push(...nodes.filter((node) => node['Relation Name'] && node['Actual Loops'] > 0));
        if (sql.includes('campaign_visitor_goals')) joins.push(...nodes.filter((node) => node['Join Type']));
      }
      return query(sql, values);
    };

    const campaign = { schema, account, experiment: 'checkout' };
    const country = { field: 'country', type: 'text' };
    const asked = z.object(reportParameters).parse({ step: 'day' });
    for (const [scope, by] of [
      [{ ...campaign, fromMs: Date.parse(at('04:58')) + 1 }],
      [campaign, country],
      [{ ...campaign, where: { kind: 'anyOf', subject: country, values: ['DE'] } }],
    ]) {
      await postgres.transaction('begin', (query) => readReport(explaining(query), scope, by, asked));
    }

    expect(new Set(scans.map((scan) => scan['Relation Name'])).size).toBeGreaterThanOrEqual(6);
    for (const scan of scans) expect(scan).toMatchObject({ 'Index Cond': expect.stringMatching(/account_id = /) });
    expect(new Set(joins.map((node) => node['Node Type']))).toEqual(new Set(['Merge Join']));
  },
);

test('the read-only role can serve reports, cannot write, and reads tables that are made later', async () => {
  const { name, postgres } = pipeline;
  const { get } = await pipeline.serve({ databaseUrl: analystUrl });
  const { json } = await get('/v1/campaigns/default/checkout/report', { by: 'country' });
  expect(json).toMatchObject({ excludedVisitors: 1, breakdown: [{ value: 'DE' }, { value: 'FR' }] });
  for (const sql of [
    `delete from ${name}.campaign_visitors`,
    `update ${name}._partitions set next_offset = 0`,
    `create table ${name}.mine ()`,
  ]) {
    await expect(analyst.query(sql)).rejects.toThrow(/permission denied/);
  }

  const database = new PostgresDatabase(postgres, name);
  const { plan, ...rest } = await database.definition();
  await dropPipeline(postgres, name);
  await database.prepare({ ...rest, plan: { ...plan, tables: [{ ...plan.tables[0], name: 'later' }] } });
  for (const table of ['later', 'campaign_counters']) expect(await analyst.query(`table ${name}.${table}`)).toEqual([]);
});
