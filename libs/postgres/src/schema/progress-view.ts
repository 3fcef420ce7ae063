import type { Query } from '../connection/postgres';
import { LIMIT_LOCK_WAIT } from './table-locks';

/** Whether the view is still that of the first migration, and this user can replace it without waiting. */
const IS_REPLACEABLE = `
  select from pg_class as found
  where oid = to_regclass('progress') and pg_has_role(relowner, 'usage') and pg_get_viewdef(oid) not like '%funnels%'
    and not exists (
      select from pg_locks
      where relation = found.oid and pid is distinct from pg_backend_pid()
        and database = (select oid from pg_database where datname = current_database()))`;

const REPLACE = `
  create or replace view progress as
  with newest as (select definition -> 'plan' as plan from _definitions order by revision desc limit 1)
  select table_name,
         case when count(until_ms) = count(*) then to_timestamp(min(until_ms) / 1000.0) end as complete_until
  from (
    select table_name, (progress -> 'tables' -> table_name ->> 'completeUntilMs')::bigint as until_ms
    from _partitions, (
      select json_array_elements(plan -> kind) ->> 'name' from newest, unnest(array['tables', 'funnels']) as kind
      union all
      select 'campaigns' from newest where plan -> 'campaigns' is not null
    ) as declared (table_name)
  ) as by_partition
  group by table_name;
  comment on column progress.table_name is 'A windowed table, a funnel, or campaigns.'`;

/**
 * Has the view `progress` list funnels too. This is no numbered migration, which would stop older workers. If someone is
 * reading the view, it is left for the next start or `apply`. The search path must be the pipeline's schema.
 */
export async function addFunnelsToProgress(query: Query): Promise<void> {
  if ((await query(IS_REPLACEABLE)).length === 0) return;
  await query(`${LIMIT_LOCK_WAIT}; ${REPLACE}; set local lock_timeout to default`);
}
