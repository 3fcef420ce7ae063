import { ACTIVITY_TABLE, HOURLY_ROLL_UPS, relationNamed, relationsOf, UNMATCHED_TABLE } from '@windrow/operators';
import type { Plan, RebuildScope, RebuildSurvey } from '@windrow/plan';
import type { Query } from '../connection/postgres';
import { quotedNames, relation } from '../names';
import { isForgottenSql } from './forget-visitors';
import { countChanged } from './replace-rows';

const CAMPAIGN = 'account_id, experiment_id';

export async function listCampaignStarts(query: Query, ...schemas: string[]): Promise<RebuildSurvey['campaigns']> {
  const entered = schemas.map(
    (schema) =>
      `select ${CAMPAIGN}, window_start from ${relation(schema, 'campaign_minutes')} where hits + excluded > 0`,
  );
  const rows = await query<{ key: [string, string]; began: Date }>(
    `select array[${CAMPAIGN}] as key, min(window_start) as began
     from (${entered.join(' union all ')}) as entered group by ${CAMPAIGN}`,
  );
  return rows.map(({ key, began }) => ({ key, beganAtMs: began.getTime() }));
}

/**
 * Takes the campaigns in `scope` from `sourceSchema`, inside the caller's transaction, which holds the schema's lock.
 * It counts the rows of `campaign_visitors`.
 */
export async function replaceCampaigns(
  query: Query,
  plan: Plan,
  sourceSchema: string,
  { campaigns }: RebuildScope,
): Promise<{ removed: number; added: number }> {
  const [live, staged] = [plan.name, sourceSchema].map((schema) => (table: string) => relation(schema, table));
  const names = campaigns && [campaigns.map(([account]) => account), campaigns.map(([, experiment]) => experiment)];
  const inScope = names ? `(${CAMPAIGN}) in (select * from unnest($1::text[], $2::text[]))` : 'true';
  const run: Query = (sql) => query(sql, names);
  const isForgotten = isForgottenSql(plan.name, 'visitor');
  const copy = async (table: string, condition: string): Promise<{ removed: number; added: number }> => {
    const { keys, values } = relationNamed(plan, table);
    const columns = quotedNames([...keys, ...values]);
    return {
      removed: await countChanged(run, `delete from ${live(table)} where ${condition}`),
      added: await countChanged(
        run,
        `insert into ${live(table)} (${columns}) select ${columns} from ${staged(table)} where ${condition}`,
      ),
    };
  };

  // This comes first, and ends the expiry of any campaign that is under way.
  if (relationsOf(plan).some(({ name }) => name === ACTIVITY_TABLE)) await copy(ACTIVITY_TABLE, inScope);
  const counts = await copy('campaign_visitors', `${inScope} and not ${isForgotten}`);
  await copy('campaign_visitor_goals', `${inScope} and not ${isForgotten}`);
  // The staging pipeline cannot match a conversion to an exposure that is gone.
  if (!campaigns && relationsOf(plan).some(({ name }) => name === UNMATCHED_TABLE)) await copy(UNMATCHED_TABLE, 'true');

  // The counters are the sum of the entries. A forgotten visitor's still counts, unless they have come back as a new one,
  // whose entry is in the state and may yet be taken back.
  const entries = (select: (of: typeof live) => string): string => `
    ${select(live)} where ${inScope}
    union all
    ${select(staged)} where ${inScope} and ${isForgotten}
      and (${CAMPAIGN}, visitor) not in (select ${CAMPAIGN}, visitor from ${live('campaign_visitors')} where ${isForgotten})`;
  const minute = "date_trunc('minute', entered_at, 'UTC')";
  const sums = {
    campaign_minutes: `
      select ${CAMPAIGN}, ${minute}, variation, count(*) filter (where not excluded), count(*) filter (where excluded)
      from (${entries((of) => `select ${CAMPAIGN}, entered_at, variation, excluded from ${of('campaign_visitors')}`)}) as entries
      group by 1, 2, 3, 4`,
    campaign_goals: `
      select ${CAMPAIGN}, goal_id, ${minute}, variation, count(*), trim_scale(sum(revenue)), trim_scale(sum(revenue * revenue))
      from (${entries(
        (of) => `select ${CAMPAIGN}, goal_id, entered_at, variation, excluded, revenue from (
                   select ${CAMPAIGN}, entered_at, visitor, variation, excluded from ${of('campaign_visitors')}) as entered
                 join ${of('campaign_visitor_goals')} using (${CAMPAIGN}, entered_at, visitor)`,
      )}) as entries
      where not excluded group by 1, 2, 3, 4, 5`,
  };
  for (const table of ['campaign_minutes', 'campaign_goals'] as const) {
    const { keys, values } = relationNamed(plan, table);
    const columns = quotedNames([...keys, ...values]);
    const hourly = live(HOURLY_ROLL_UPS[table]);
    const hourKeys = keys.map(({ name }) =>
      name === 'window_start' ? "date_trunc('hour', window_start, 'UTC')" : name,
    );
    for (const target of [live(table), hourly]) await run(`delete from ${target} where ${inScope}`);
    await run(`insert into ${live(table)} (${columns}) ${sums[table]}`);
    await run(
      `insert into ${hourly} (${columns}) select ${[...hourKeys, ...values.map(({ name }) => `sum(${name})`)].join(', ')}
       from ${live(table)} where ${inScope} group by ${hourKeys.join(', ')}`,
    );
  }
  return counts;
}
