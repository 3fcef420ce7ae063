-- Made for a pipeline that has campaigns. Its segments are then added to campaign_visitors as columns.
-- Every key starts with the campaign, so that a question about one reads no other's rows.

create table campaign_minutes (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  window_start timestamptz not null,
  variation text collate "C" not null,
  hits bigint not null,
  excluded bigint not null,
  primary key (account_id, experiment_id, window_start, variation)
);

create table campaign_goals (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  goal_id text collate "C" not null,
  window_start timestamptz not null,
  variation text collate "C" not null,
  conversions bigint not null,
  revenue numeric not null,
  revenue_squares numeric not null,
  primary key (account_id, experiment_id, goal_id, window_start, variation)
);

-- The same counters by UTC hour. The sink adds to both in one transaction.
create table _campaign_minutes_hourly (like campaign_minutes including indexes);
create table _campaign_goals_hourly (like campaign_goals including indexes);
comment on table _campaign_minutes_hourly is 'Private. campaign_minutes, summed by UTC hour.';
comment on table _campaign_goals_hourly is 'Private. campaign_goals, summed by UTC hour.';

-- Visitors of all campaigns arrive mixed. In one heap, a campaign with a tenth of the rows would have some on every
-- page. Hashing keeps its rows together, and unlike a partition for each campaign takes no DDL at an event's bidding.
create table campaign_visitors (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  visitor text collate "C" not null,
  variation text collate "C" not null,
  entered_at timestamptz not null,
  excluded boolean not null,
  primary key (account_id, experiment_id, entered_at, visitor)
) partition by hash (account_id, experiment_id);
-- A hash index, which only looks up. A tree could be walked for its order, through every account's rows.
create index _campaign_visitors_by_visitor on campaign_visitors using hash (visitor);

do $$ begin
  for part in 0..31 loop
    execute format(
      'create table %I partition of campaign_visitors for values with (modulus 32, remainder %s)',
      '_campaign_visitors_' || part, part);
  end loop;
end $$;

-- The key's index holds the revenue too, so that a report need not visit this heap.
create table campaign_visitor_goals (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  visitor text collate "C" not null,
  entered_at timestamptz not null,
  goal_id text collate "C" not null,
  events bigint not null,
  revenue numeric not null,
  primary key (account_id, experiment_id, goal_id, entered_at, visitor) include (revenue)
);
create index _campaign_visitor_goals_by_visitor on campaign_visitor_goals using hash (visitor);

-- Taking counts back can leave a counter at zero. The views leave those out.
create view campaign_hits as
select account_id, experiment_id, variation, window_start, hits from campaign_minutes where hits <> 0;

create view campaign_counters as
select account_id, experiment_id, variation, goal_id, event_date, hits,
       coalesce(conversions, 0) as conversions,
       coalesce(revenue, 0) as revenue,
       coalesce(revenue_squares, 0) as revenue_squares
from (
  select account_id, experiment_id, variation, (window_start at time zone 'UTC')::date as event_date,
         sum(hits)::bigint as hits
  from _campaign_minutes_hourly where hits <> 0 group by 1, 2, 3, 4
) as days
left join (select distinct account_id, experiment_id, goal_id from _campaign_goals_hourly where conversions <> 0) as goals
  using (account_id, experiment_id)
left join (
  select account_id, experiment_id, variation, (window_start at time zone 'UTC')::date as event_date, goal_id,
         sum(conversions)::bigint as conversions, trim_scale(sum(revenue)) as revenue,
         trim_scale(sum(revenue_squares)) as revenue_squares
  from _campaign_goals_hourly group by 1, 2, 3, 4, 5
) as converted using (account_id, experiment_id, variation, event_date, goal_id);
