// Fills a pipeline's own tables by SQL, with the rows that four weeks of live traffic would leave, in their order.
import { progress, type Rig } from './rig';

export const CAMPAIGN = { account: 'acme', experiment: 'checkout' };
/** One visitor in this many is in that campaign. The rest are in 45 others, of which two are of the same account. */
export const CAMPAIGN_SHARE = 10;

const VISITORS_PER_STATEMENT = 250_000;
const FOUR_WEEKS_MS = 28 * 86_400_000;

/** A number in `[0, limit)` that depends only on the visitor's number `n`, and on what it is drawn for. */
function draw(purpose: number, limit: number): string {
  return `abs(hashint8extended(n, ${purpose}) % ${limit})`;
}

/** Early choices come up more often than late ones. */
function pick(purpose: number, choices: string): string {
  const list = choices.split(' ');
  return `('{${list.join()}}'::text[])[1 + ${draw(purpose, 1000)} * ${draw(purpose, 1000)} * ${list.length} / 1000000]`;
}

const INSERT_VISITORS = `
  with entered as (
    insert into campaign_visitors (account_id, experiment_id, visitor, variation, entered_at, excluded,
                                   session_id, event, url, referrer, user_agent, browser, os, device, country, query)
    select case when n % ${CAMPAIGN_SHARE} = 0 or other < 2 then '${CAMPAIGN.account}' else 'account-' || other / 3 end,
           case when n % ${CAMPAIGN_SHARE} = 0 then '${CAMPAIGN.experiment}' else 'experiment-' || other end,
           md5(n::text)::uuid, ('{control,one-page,wallet}'::text[])[1 + ${draw(1, 3)}],
           timestamptz '2026-01-05 00:00Z' + n * ${FOUR_WEEKS_MS} / $3 * interval '1 ms', ${draw(2, 200)} = 0,
           left(md5((-n)::text), 16), 'exposure',
           'https://shop.example.com/products/item-' || ${draw(3, 5000)}
             || coalesce('?utm_source=' || source || '&utm_medium=cpc&utm_campaign=winter-sale', ''),
           'https://www.' || source || '.com/',
           'Mozilla/5.0 (' || os || ' 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) '
             || browser || '/' || 120 + ${draw(4, 20)} || '.0.0.0 Safari/537.36',
           browser, os, ${pick(5, 'mobile desktop tablet')},
           ${pick(6, 'US IN DE GB BR FR JP CA ES IT MX AU NL PL SE TR ID KR AR ZA NG EG VN PH TH CH BE AT NO DK')},
           case when source is not null then
             jsonb_build_object('utm_source', source, 'utm_medium', 'cpc', 'utm_campaign', 'winter-sale') end
    from generate_series($1::bigint, $2::bigint) as n, lateral (
      select ${draw(7, 45)} as other,
             ${pick(8, 'Chrome Safari Firefox Edge Opera')} as browser,
             ${pick(9, 'Android Windows iOS macOS Linux')} as os,
             case when ${draw(10, 5)} < 3 then ${pick(11, 'google facebook newsletter bing tiktok reddit')} end as source
      offset 0
    ) as drawn
    returning account_id, experiment_id, visitor, entered_at, hashtextextended(visitor, 0) as n
  )
  insert into campaign_visitor_goals (account_id, experiment_id, visitor, entered_at, goal_id, events, revenue)
  select account_id, experiment_id, visitor, entered_at, goal_id, 1,
         case goal_id when 'purchase' then trim_scale((500 + ${draw(12, 20_000)}) / 100.0) else 0 end
  from entered join (values ('purchase', 10), ('sign_up', 15)) as goals (goal_id, percent) on ${draw(13, 100)} < percent
  order by entered_at`;

const COUNT_MINUTES = `
  insert into campaign_minutes
  select account_id, experiment_id, date_trunc('minute', entered_at), variation,
         count(*) filter (where not excluded), count(*) filter (where excluded)
  from campaign_visitors group by 1, 2, 3, 4 order by 3;

  insert into campaign_goals
  select account_id, experiment_id, goal_id, date_trunc('minute', entered_at), variation,
         count(*), trim_scale(sum(goals.revenue)), trim_scale(sum(goals.revenue * goals.revenue))
  from campaign_visitor_goals as goals join campaign_visitors using (account_id, experiment_id, entered_at, visitor)
  where not excluded group by 1, 2, 3, 4, 5 order by 4`;

const COUNT_HOURS = `
  insert into _campaign_minutes_hourly
  select account_id, experiment_id, date_trunc('hour', window_start, 'UTC'), variation, sum(hits), sum(excluded)
  from campaign_minutes group by 1, 2, 3, 4 order by 3;

  insert into _campaign_goals_hourly
  select account_id, experiment_id, goal_id, date_trunc('hour', window_start, 'UTC'), variation,
         sum(conversions), sum(revenue), sum(revenue_squares)
  from campaign_goals group by 1, 2, 3, 4, 5 order by 4`;

/** A row for each of the campaign's visitors, to export. */
const INSERT_WINDOWS = `
  create table _session_minutes partition of session_minutes default;

  insert into session_minutes (window_start, window_end, uuid, session_id, clicks, revenue, last_page)
  select minute, minute + interval '1 minute', visitor, session_id, length(url) % 7, length(url) * 0.25, url
  from campaign_visitors, date_trunc('minute', entered_at) as minute
  where account_id = '${CAMPAIGN.account}' and experiment_id = '${CAMPAIGN.experiment}' order by entered_at`;

export async function loadCampaigns({ postgres, signal }: Rig, schema: string, visitors: number): Promise<void> {
  await postgres.query(`set search_path to ${schema}; set work_mem = '512MB'; set maintenance_work_mem = '512MB'`);
  // Built at the end, which is quicker. No report reads them; the keys, which they do read, grow row by row.
  const { rows: lookups } = await postgres.query<{ indexname: string; indexdef: string }>(
    "select indexname, indexdef from pg_indexes where schemaname = $1 and indexname like '%\\_by\\_visitor'",
    [schema],
  );
  for (const { indexname } of lookups) await postgres.query(`drop index ${indexname}`);

  for (let first = 0; first < visitors; first += VISITORS_PER_STATEMENT) {
    signal.throwIfAborted();
    const end = Math.min(first + VISITORS_PER_STATEMENT, visitors);
    await postgres.query(INSERT_VISITORS, [first, end - 1, visitors]);
    if (end % 1_000_000 === 0) progress(`  loaded ${end.toLocaleString('en-US')} visitors`);
  }

  // What autovacuum would have done by now. It never analyses a partitioned table as a whole, so neither does this.
  const { rows: tables } = await postgres.query<{ name: string }>(
    "select oid::regclass as name from pg_class where relnamespace = $1::regnamespace and relkind = 'r'",
    [schema],
  );
  const names = tables.map(({ name }) => name).join();
  const indexes = lookups.map(({ indexdef }) => indexdef.replace(' ON ONLY ', ' ON '));
  const steps = [
    COUNT_MINUTES,
    COUNT_HOURS,
    INSERT_WINDOWS,
    ...indexes,
    `vacuum analyze ${names}`,
    'checkpoint',
    'reset all',
  ];
  for (const sql of steps) {
    signal.throwIfAborted();
    await postgres.query(sql);
  }
}
