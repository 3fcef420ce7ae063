// Counts made from the row of each visitor. They can be cut by any segment and at any instant, and cost a read of
// every row in the range.
import type { Operand, Subject } from '@windrow/predicates';
import type { Query } from '../../connection/postgres';
import { quoted } from '../../names';
import { inByteOrder } from '../../sql-types';
import { toJsonRows } from '../json-rows';
import { type Bind, parameters, selectionSql } from '../selection';
import type { TimeSteps } from '../time-steps';
import { type Counts, type StepCounts, SUM_COUNTS } from './counts';
import { type CampaignScope, LEFT_OUT, variationSql, visitorGoalsOf, visitorsOf } from './scope';

/** Only the group `value` has a value. No text can stand for the other two, since a segment may hold any text. */
export type GroupCounts = Counts & { group: 'value' | 'other' | 'unset'; value: Operand | null };

export interface RevenueCap {
  /** A decimal. Null if nobody has revenue. */
  readonly amount: string | null;
  /** Those whose revenue is above it. */
  readonly visitors: number;
}

const IS_KEPT = `variation <> '${LEFT_OUT}'`;

/** Without `steps`, all are in step 0. */
export function countVisitors(query: Query, scope: CampaignScope, steps?: TimeSteps): Promise<StepCounts[]> {
  const { values, bind } = parameters();
  const cells = cellsSql(scope, steps?.indexSql('entered_at', bind) ?? '0', bind);
  return query(`select key as step, variation, ${SUM_COUNTS} from (${cells}) as cells group by 1, 2`, values);
}

/** The `maxValues` values with most visitors, largest first; then all the other values as one; then those with none. */
export async function countVisitorsBy(
  query: Query,
  scope: CampaignScope,
  { field, key, type }: Subject,
  maxValues: number,
): Promise<GroupCounts[]> {
  const { values, bind } = parameters();
  const segment = key === undefined ? quoted(field) : `(${quoted(field)} ->> ${bind(key)}::text)`;
  const rows = await query<GroupCounts>(
    `with cells as (${cellsSql(scope, inByteOrder(segment, { name: field, type }), bind)}),
     largest as materialized (
       select key from cells where key is not null and ${IS_KEPT}
       group by key having sum(visitors) > 0 order by sum(visitors) desc, key limit ${bind(maxValues)}),
     named as (select *, case when key in (select key from largest) then key end as value from cells)
     select case when value is not null then 'value' when key is null then 'unset' else 'other' end as "group",
            value, variation, ${SUM_COUNTS}
     from named group by 1, 2, 3
     order by value is null, sum(sum(visitors) filter (where ${IS_KEPT})) over (partition by value) desc, 2, 1`,
    values,
  );
  return toJsonRows(rows, [{ name: 'value', type }]) as GroupCounts[];
}

/** The `percentile_disc` of the visitors' totals that are not zero. All variations share it, or it would favour one. */
export async function findRevenueCap(query: Query, scope: CampaignScope, percentile: number): Promise<RevenueCap> {
  const { values, bind } = parameters();
  const [cap] = await query<RevenueCap>(
    `with totals as (select revenue ${visitorsSql(scope, '0', bind)} where revenue <> 0 and not excluded and ${IS_KEPT})
     select trim_scale(amount) as amount, (select count(*)::float8 from totals where revenue > amount) as visitors
     from (select percentile_disc(${bind(percentile)}::float8) within group (order by revenue) as amount from totals) as cap`,
    values,
  );
  return cap;
}

function cellsSql(scope: CampaignScope, keySql: string, bind: Bind): string {
  return `
    select key, variation,
           count(*) filter (where not excluded) as visitors,
           count(*) filter (where excluded) as excluded,
           count(revenue) filter (where not excluded) as conversions,
           coalesce(sum(revenue) filter (where not excluded), 0) as revenue,
           coalesce(sum(revenue * revenue) filter (where not excluded), 0) as revenue_squares
    ${visitorsSql(scope, keySql, bind)}
    group by 1, 2`;
}

/**
 * A `from` with a row for each visitor, whose `revenue` is null unless they converted.
 *
 * The subqueries keep segments, which may have any name, apart from the names used here. The `order by` sorts nothing:
 * without it Postgres before 16 cannot see that the goals come in order, and loops over them for each visitor.
 */
function visitorsSql(scope: CampaignScope, keySql: string, bind: Bind): string {
  const { maxRevenue } = scope;
  const revenue = maxRevenue ? `case when revenue = 0 then 0 else least(revenue, ${bind(maxRevenue)}) end` : 'revenue';
  return `
    from (
      select ${keySql} as key, entered_at, visitor, ${variationSql(scope, bind)} as variation, excluded
      ${selectionSql(visitorsOf(scope), bind)}
    ) as entries
    left join (
      select entered_at, visitor, ${revenue} as revenue ${selectionSql(visitorGoalsOf(scope), bind)} order by 1, 2
    ) as goals using (entered_at, visitor)`;
}
