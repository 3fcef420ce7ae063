// A campaign that is over is first marked, and then deleted a slice at a time. The mark lets any worker finish that, and
// has the time up to which rows go: an exposure that comes meanwhile enters later, and its rows stay.
import { ACTIVITY_TABLE, HOURLY_ROLL_UPS, type RowRetention } from '@windrow/operators';
import type { Postgres, Query } from '../connection/postgres';
import { relation } from '../names';
import { SLICE_ROWS } from './key-walk';

const CAMPAIGNS_PER_STATEMENT = 1000;
const CAMPAIGN = 'account_id, experiment_id';
/** Counters go first, so that no report is made of some of a campaign's visitors. Each table has its time column. */
const TABLES = [
  [HOURLY_ROLL_UPS.campaign_minutes, 'window_start'],
  [HOURLY_ROLL_UPS.campaign_goals, 'window_start'],
  ['campaign_minutes', 'window_start'],
  ['campaign_goals', 'window_start'],
  ['campaign_visitor_goals', 'entered_at'],
  ['campaign_visitors', 'entered_at'],
];

type Key = readonly [account: string, experiment: string];

/** Pauses after each statement that had a full load. `begin` starts each transaction. */
export async function* expireCampaigns(
  postgres: Postgres,
  schema: string,
  retention: RowRetention,
  begin: string,
): AsyncGenerator<void, void> {
  const run: Query = (sql, values) => postgres.transaction(begin, (query) => query(sql, values));
  let after: Key | undefined = ['', ''];
  while ((after = await markOver(run, schema, retention, after))) yield;

  const activity = relation(schema, ACTIVITY_TABLE);
  for (;;) {
    const marked = await run<{ key: Key }>(
      `select array[${CAMPAIGN}] as key from ${activity} where expiring_until is not null limit 1`,
    );
    if (marked.length === 0) return;
    const key = [...marked[0].key];
    const isIt = 'account_id = $1 and experiment_id = $2';
    for (const [name, time] of TABLES) {
      const table = relation(schema, name);
      // All of one campaign's rows are in one partition, so their places in it tell them apart.
      const slice = `with gone as (
          delete from ${table} where ${isIt} and ctid = any(array(
            select ctid from ${table} where ${isIt} and ${time} <= (select expiring_until from ${activity} where ${isIt})
            limit ${SLICE_ROWS})) returning 1)
        select from gone having count(*) = ${SLICE_ROWS}`;
      while ((await run(slice, key)).length > 0) yield;
    }
    await run(`delete from ${activity} where ${isIt} and to_timestamp(last_event_ms / 1000.0) <= expiring_until`, key);
    await run(`update ${activity} set expiring_until = null where ${isIt}`, key);
    yield;
  }
}

/**
 * Marks those that are over among the next campaigns, and resolves with the key to go on from, if any. The cut-off is
 * read in the same statement as the last events, so that a backup which is restored meanwhile cannot part them.
 */
async function markOver(
  query: Query,
  schema: string,
  { keepMs, notedFromMs }: RowRetention,
  after: Key,
): Promise<Key | undefined> {
  const activity = relation(schema, ACTIVITY_TABLE);
  const following = (account: string, experiment: string): string => `
    select ${CAMPAIGN} from ${relation(schema, HOURLY_ROLL_UPS.campaign_minutes)}
    where (${CAMPAIGN}) > (${account}, ${experiment}) order by ${CAMPAIGN} limit 1`;
  const rows = await query<{ key: Key }>(
    `with recursive listed as (
       select *, 1 as place from (${following('$1', '$2')}) as first
       union all
       select next.*, place + 1 from listed, lateral (${following('listed.account_id', 'listed.experiment_id')}) as next
       where place < ${CAMPAIGNS_PER_STATEMENT}
     ), cut as (
       select min(coalesce((progress #>> '{tables,campaigns,completeUntilMs}')::bigint, 0)) - $3 as off_ms
       from ${relation(schema, '_partitions')}
     ), last as (
       select ${CAMPAIGN}, greatest($4::bigint, (
         select last_event_ms from ${activity} as known
         where (known.account_id, known.experiment_id) = (listed.account_id, listed.experiment_id))) as last_ms
       from listed
     ), marked as (
       insert into ${activity} (${CAMPAIGN}, last_event_ms, expiring_until)
       select ${CAMPAIGN}, last_ms, to_timestamp(last_ms / 1000.0) from last, cut where last_ms <= off_ms
       on conflict (${CAMPAIGN}) do update set expiring_until = excluded.expiring_until
     )
     select array[${CAMPAIGN}] as key from listed where place = ${CAMPAIGNS_PER_STATEMENT}`,
    [...after, keepMs, notedFromMs],
  );
  return rows.at(0)?.key;
}
