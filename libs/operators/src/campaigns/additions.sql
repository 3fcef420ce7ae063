-- What campaigns have had since format 2. A released pipeline may have a table of any name that is made of letters,
-- digits, _ and -, so this one's has a $, which SQL takes without quotes. Functions have names of their own.

create table if not exists campaign$unmatched (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  window_start timestamptz not null,
  goal_id text collate "C" not null,
  events bigint not null,
  primary key (account_id, experiment_id, window_start, goal_id)
);

-- While a campaign's rows are being deleted, expiring_until is the latest time that any of them has.
create table if not exists _campaign_activity (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  last_event_ms bigint,
  expiring_until timestamptz,
  primary key (account_id, experiment_id)
);

-- A `begin atomic` function is dropped with its tables.
-- Parameters are qualified, since a segment of the same name would hide them.
create or replace function campaign_report(
  experiment text, goal text, variations text[] default null, cap float8 default null, segments jsonb default null,
  entered_from timestamptz default '-infinity', entered_to timestamptz default 'infinity', account text default 'default')
returns table (
  variation text, visitors bigint, conversions bigint, rate numeric,
  revenue numeric, revenue_squares numeric, capped_at numeric)
language sql stable
begin atomic
  with totals as (
    select entry.variation, reached.revenue as total
    from campaign_visitors as entry
    left join campaign_visitor_goals as reached
      on (reached.account_id, reached.experiment_id, reached.goal_id, reached.entered_at, reached.visitor) =
         (entry.account_id, entry.experiment_id, campaign_report.goal, entry.entered_at, entry.visitor)
    where entry.account_id = campaign_report.account and entry.experiment_id = campaign_report.experiment
      and entry.entered_at >= campaign_report.entered_from and entry.entered_at < campaign_report.entered_to
      and not entry.excluded
      and (campaign_report.variations is null or entry.variation = any(campaign_report.variations))
      and (campaign_report.segments is null or to_jsonb(entry.*) @> campaign_report.segments)
  ), capped as (
    select variation, amount, case when total <> 0 and total > amount then amount else total end as total
    from totals, (select percentile_disc(cap) within group (order by total) as amount from totals where total <> 0) as most
  )
  select variation, count(*), count(total), round(count(total)::numeric / count(*), 6),
         trim_scale(coalesce(sum(total), 0)), trim_scale(coalesce(sum(total * total), 0)), trim_scale(amount)
  from capped group by variation, amount order by variation;
end;
comment on function campaign_report(text, text, text[], float8, jsonb, timestamptz, timestamptz, text) is
  'A row for each variation of a campaign, for one goal. variations keeps only those. cap, such as 0.99, caps each visitor''s revenue at that percentile of the non-zero totals, which is capped_at. segments, such as {"country": "DE"}, keeps the visitors who have those values.';
