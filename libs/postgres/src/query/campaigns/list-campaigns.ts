import type { Query } from '../../connection/postgres';
import { relation } from '../../names';
import { inIso8601 } from '../../sql-types';
import { parameters } from '../selection';
import type { CampaignId } from './scope';

/** Names come from events, so a campaign may have any number of them. No more than these are read. */
export const MAX_VARIATIONS = 100;
const MAX_GOALS = 1000;

/** Taking counts back can leave a counter at zero. */
const HAS_ENTRIES = '(hits <> 0 or excluded <> 0)';

/** What there is of a campaign, over all time. Names are in byte order. */
export interface CampaignOutline {
  readonly account: string;
  readonly experiment: string;
  /** The list has one more than the limit if there are too many. */
  readonly variations: string[];
  readonly goals: string[];
  readonly visitors: number;
  readonly excludedVisitors: number;
  /** To the minute, in ISO 8601. */
  readonly firstEntryAt: string | null;
  readonly lastEntryAt: string | null;
}

export interface CampaignsQuery {
  readonly schema: string;
  readonly accounts?: readonly string[];
  readonly experiment?: string;
  /** The account and the experiment of the campaign before the first one wanted. */
  readonly after?: readonly string[];
  readonly limit: number;
}

export async function findCampaign(query: Query, id: CampaignId): Promise<CampaignOutline | undefined> {
  const { schema, account, experiment } = id;
  return (await listCampaigns(query, { schema, accounts: [account], experiment, limit: 1 })).at(0);
}

export function listCampaigns(query: Query, wanted: CampaignsQuery): Promise<CampaignOutline[]> {
  const { schema, accounts, experiment, after, limit } = wanted;
  const { values, bind } = parameters();
  const conditions = [
    HAS_ENTRIES,
    accounts && `account_id = any(${bind(accounts)})`,
    experiment !== undefined && `experiment_id = ${bind(experiment)}`,
    after && `(account_id, experiment_id) > (${bind(after[0])}, ${bind(after[1])})`,
  ].filter(Boolean);
  const [hours, goalHours, minutes] = ['_campaign_minutes_hourly', '_campaign_goals_hourly', 'campaign_minutes'].map(
    (name) => relation(schema, name),
  );
  const ofCampaign = 'account_id = campaign.account and experiment_id = campaign.experiment';
  // Hopping from each goal to the next reads a row a goal, where `distinct` would read a row an hour.
  const goalAfter = (goal: string): string =>
    `(select min(goal_id) from ${goalHours} where ${ofCampaign} and goal_id > ${goal} and conversions <> 0)`;
  const entry = (end: string): string =>
    `(select ${inIso8601(`${end}(window_start)`)} from ${minutes} where ${ofCampaign} and ${HAS_ENTRIES})`;

  return query<CampaignOutline>(
    `select campaign.*, ${entry('min')} as "firstEntryAt", ${entry('max')} as "lastEntryAt", array(
       with recursive goals (goal) as (
         select ${goalAfter("''")} union all select ${goalAfter('goal')} from goals where goal is not null)
       select goal from goals where goal is not null limit ${MAX_GOALS}) as goals
     from (
       select account_id as account, experiment_id as experiment,
              (array_agg(distinct variation))[:${MAX_VARIATIONS + 1}] as variations,
              sum(hits)::float8 as visitors, sum(excluded)::float8 as "excludedVisitors"
       from ${hours} where ${conditions.join(' and ')} group by 1, 2 order by 1, 2 limit ${bind(limit)}
     ) as campaign order by 1, 2`,
    values,
  );
}
