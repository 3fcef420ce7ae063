import { deepStrictEqual } from 'node:assert';
import { loadavg } from 'node:os';
import { format, median } from '../figures';
import { markdownTable } from '../markdown-table';
import { progress, type Rig } from '../rig';
import { createPipeline, get, whileServing } from '../served-pipeline';
import type { Scenario } from './scenario';

const ROWS = 1_000_000;
const REQUESTS_PER_RUN = 3;
/** Four weeks, which is one time partition. */
const RANGE = { from: '2026-01-15T00:00:00Z', to: '2026-02-12T00:00:00Z' };

const draw = (purpose: number, limit: number): string => `abs(hashint8extended(n, ${purpose}) % ${limit})`;
/** Of 5,000 pages, the early ones come up more often. */
const drawPage = (purpose: number): string =>
  `'/products/item-' || ${draw(purpose, 5000)} * ${draw(-purpose, 5000)} / 5000`;

/** Each has a row for every `n`, in order of time. An hour has 300 pages in five countries. */
const ROWS_SQL = {
  pages: `(window_start, window_end, page, country, views, visitors, revenue, _load_sum, _load_count, slowest)
    select start, start + interval '1 hour', '/products/item-' || n % 1500 / 5 * 16 + n / 1500 % 16,
           ('{US,IN,DE,GB,BR}'::text[])[1 + n % 5], views, 1 + views / 2, trim_scale(${draw(2, 20_000)} / 100.0),
           views * 400, views, 400 + ${draw(3, 3000)}
    from numbers, lateral (
      select timestamptz '${RANGE.from}' + n / 1500 * interval '1 hour' as start, 1 + ${draw(1, 40)} as views) as drawn`,
  visits: `(window_start, window_end, uuid, views, revenue, landing, _landing_at, exit, _exit_at)
    select to_timestamp(start_ms / 1000), to_timestamp(start_ms / 1000 + 60), md5((n % 250000)::text)::uuid,
           1 + ${draw(1, 8)}, case when n % 30 = 0 then 19.99 else 0 end,
           ${drawPage(2)}, start_ms, ${drawPage(3)}, start_ms + 60000
    from numbers, lateral (select ${Date.parse(RANGE.from)} + n * 2000 as start_ms) as drawn`,
};

/** A table, what is asked of it, and that request's `where` in SQL. */
const QUESTIONS: [keyof typeof ROWS_SQL, Record<string, string>, string?][] = [
  ['pages', {}],
  ['pages', { by: 'page' }],
  ['pages', { where: '{"country":["US","DE"]}' }, "country in ('US', 'DE')"],
  ['pages', { by: 'page', where: '{"country":["US","DE"]}' }, "country in ('US', 'DE')"],
  ['visits', {}],
  ['visits', { by: 'landing', orderBy: '_rows' }],
  ['visits', { where: '{"views":1}' }, 'views = 1'],
];

/** How long `windrow serve` takes to add up a table of a million rows. */
export const totals: Scenario = {
  name: 'totals',

  run: (rig, { runs }) =>
    rig.withRun(async (run) => {
      const file = await createPipeline(rig, run, 'scripts/bench/totals.yaml');
      await fillTables(rig, run.name);
      await whileServing(rig, run, file, async (origin) => {
        console.log(`\ntotals: ${format(ROWS)} rows in each table; load average ${format(loadavg()[0], 1)}`);
        console.log(`\n${await timeTotals(rig, run.name, origin, runs * REQUESTS_PER_RUN)}\n`);
      });
    }),
};

async function fillTables({ postgres }: Rig, schema: string): Promise<void> {
  for (const [table, rowsSql] of Object.entries(ROWS_SQL)) {
    progress(`Filling ${table}.`);
    const partition = `${schema}._${table}_2026011500_2026021200`;
    await postgres.query(`
      create table ${partition} partition of ${schema}.${table}
        for values from ('${RANGE.from}') to ('${RANGE.to}');
      with numbers as (select generate_series(0, ${ROWS - 1}::bigint) as n) insert into ${schema}.${table} ${rowsSql}`);
    // What autovacuum would have done by now. It never analyses a partitioned table as a whole, so neither does this.
    await postgres.query(`vacuum analyze ${partition}`);
  }
  await postgres.query('checkpoint');
}

async function timeTotals({ postgres }: Rig, schema: string, origin: string, requests: number): Promise<string> {
  const lines = [['Table', 'Asked', 'Rows added up', 'Median, ms', 'Slowest']];
  for (const [table, question, condition = 'true'] of QUESTIONS) {
    const { rows: expected } = await postgres.query<{ views: number; _rows: number }>(
      `select sum(views)::float8 as views, count(*)::float8 as _rows from ${schema}.${table} where ${condition}`,
    );
    const timesMs: number[] = [];
    while (timesMs.length < requests) {
      const startMs = performance.now();
      const response = await get(`${origin}/v1/tables/${table}/totals`, { ...RANGE, ...question });
      const { views, _rows } = ((await response.json()) as { totals: Record<string, unknown> }).totals;
      timesMs.push(performance.now() - startMs);
      deepStrictEqual([{ views, _rows }], expected);
    }
    const asked = Object.entries(question).map(([name, value]) => `\`${name}=${value}\``);
    const figures = [expected[0]._rows, median(timesMs), Math.max(...timesMs)];
    lines.push([`\`${table}\``, asked.join(', ') || 'Plain', ...figures.map((figure) => format(figure))]);
  }
  return markdownTable(lines);
}
