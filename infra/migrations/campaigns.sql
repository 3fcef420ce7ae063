-- Made for a pipeline that has campaigns. Its segments are then added to campaign_visitors as columns.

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

create table campaign_visitors (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  visitor text collate "C" not null,
  variation text collate "C" not null,
  entered_at timestamptz not null,
  excluded boolean not null,
  primary key (account_id, experiment_id, entered_at, visitor)
);
create index _campaign_visitors_by_visitor on campaign_visitors (visitor);

create table campaign_visitor_goals (
  account_id text collate "C" not null,
  experiment_id text collate "C" not null,
  visitor text collate "C" not null,
  entered_at timestamptz not null,
  goal_id text collate "C" not null,
  events bigint not null,
  revenue numeric not null,
  primary key (account_id, experiment_id, goal_id, entered_at, visitor)
);

-- Taking counts back can leave a minute at zero. The views leave those out.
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
  from campaign_hits group by 1, 2, 3, 4
) as days
left join (select distinct account_id, experiment_id, goal_id from campaign_goals where conversions <> 0) as goals
  using (account_id, experiment_id)
left join (
  select account_id, experiment_id, variation, (window_start at time zone 'UTC')::date as event_date, goal_id,
         sum(conversions)::bigint as conversions, trim_scale(sum(revenue)) as revenue,
         trim_scale(sum(revenue_squares)) as revenue_squares
  from campaign_goals group by 1, 2, 3, 4, 5
) as converted using (account_id, experiment_id, variation, event_date, goal_id);
