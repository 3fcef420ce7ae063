-- Relations whose names start with an underscore are Windrow's own, and may change between releases.

create table _definitions (
  revision integer primary key,
  -- Not jsonb, which would reorder the keys.
  definition json not null
);
comment on table _definitions is 'Private. A copy of each revision of the definition that Kafka holds.';

create table _forgotten (
  request text primary key,
  visitor_hash bytea not null
);
comment on table _forgotten is 'Private. The SHA-256 of each visitor who was erased, so that no rebuild restores them.';

create table _partitions (
  partition integer primary key,
  next_offset bigint not null default 0,
  sequence bigint not null default 0,
  revision integer not null default 0,
  progress jsonb,
  row_writes bigint not null default 0,
  written_at timestamptz
);
comment on table _partitions is 'Private. How far each partition of the summary topic has been written.';

create table _workers (
  worker text primary key,
  report jsonb not null,
  reported_at timestamptz not null
);
comment on table _workers is 'Private. What each worker last reported.';

create table rejects (
  reason text not null,
  detail text not null,
  table_name text,
  source_topic text not null,
  source_partition integer not null,
  source_offset bigint not null,
  rejected_at timestamptz not null
);
create index _rejects_by_time on rejects (rejected_at);
comment on table rejects is 'Events that were refused: one row if invalid, and one for each table that it was late for.';
comment on column rejects.reason is 'invalid or late.';
comment on column rejects.table_name is 'The table that refused the event; null if it reached none.';
comment on column rejects.detail is 'What was wrong with the event, or by how much it was late.';
comment on column rejects.source_topic is 'The input topic that holds the event.';
comment on column rejects.source_partition is 'The partition of that topic.';
comment on column rejects.source_offset is 'The offset in that partition.';
comment on column rejects.rejected_at is 'When the event was refused.';

create view progress as
with newest as (select definition from _definitions order by revision desc limit 1)
select table_name,
       case when count(until_ms) = count(*) then to_timestamp(min(until_ms) / 1000.0) end as complete_until
from (
  select table_name, (progress -> 'tables' -> table_name ->> 'completeUntilMs')::bigint as until_ms
  from _partitions, (
    select json_array_elements(definition -> 'plan' -> 'tables') ->> 'name' from newest
    union all
    select 'campaigns' from newest where definition -> 'plan' -> 'campaigns' is not null
  ) as declared (table_name)
) as by_partition
group by table_name;
comment on view progress is 'Rows whose window_end is at or before complete_until will not change again.';
comment on column progress.table_name is 'A windowed table, or campaigns.';
comment on column progress.complete_until is 'Null until every partition has reported. For campaigns, no more events up to it will be accepted.';
