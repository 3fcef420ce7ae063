import { UNMATCHED_TABLE } from '@windrow/operators';
import type { Query } from '../../connection/postgres';
import { relation } from '../../names';
import type { CampaignId } from './scope';

const HOUR_MS = 3_600_000;
const MAX_GOALS = 100;

export interface UnmatchedScope extends CampaignId {
  /** Null for all goals together. */
  readonly goal: string | null;
  /** Of the conversions' own times. */
  readonly fromMs: number;
  readonly toMs: number;
  /** Whether to count those that name no account. */
  readonly withoutAccount: boolean;
}

export interface Unmatched {
  readonly conversions: number;
  /** Those with most, whichever goal was asked about. */
  readonly goals: { goal: string; conversions: number }[];
  /** The range that was read, which is the one asked for, widened to whole hours. */
  readonly fromMs: number;
  readonly toMs: number;
}

/**
 * Counts the conversions that matched no campaign, but for those that name another campaign than this. Undefined for a
 * role that was granted its tables before an upgrade added this one, whose reports must go on working.
 */
export async function countUnmatched(query: Query, scope: UnmatchedScope): Promise<Unmatched | undefined> {
  const { schema, account, experiment, goal, withoutAccount } = scope;
  const table = relation(schema, UNMATCHED_TABLE);
  if ((await query("select where has_table_privilege($1, 'select')", [table])).length === 0) return undefined;

  const [fromMs, toMs] = [Math.floor(scope.fromMs / HOUR_MS) * HOUR_MS, Math.ceil(scope.toMs / HOUR_MS) * HOUR_MS];
  const [counts] = await query<Pick<Unmatched, 'conversions' | 'goals'>>(
    `with goals as (
       select goal_id as goal, sum(events)::float8 as conversions from ${table}
       where account_id = any($1) and experiment_id in ($2, '')
         and window_start >= to_timestamp($3) and window_start < to_timestamp($4)
       group by 1 having sum(events) <> 0)
     select (select coalesce(sum(conversions), 0) from goals where goal = coalesce($5, goal)) as conversions,
            to_json(array(select to_json(goals) from goals order by conversions desc, goal limit ${MAX_GOALS})) as goals`,
    [withoutAccount ? [account, ''] : [account], experiment, fromMs / 1000, toMs / 1000, goal],
  );
  return { ...counts, fromMs, toMs };
}
