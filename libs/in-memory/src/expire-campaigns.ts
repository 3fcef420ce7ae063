import type { JsonRow } from '@windrow/aggregates';
import type { MergedRows } from '@windrow/engine';
import { ACTIVITY_TABLE, rowRetentionOf } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import type { Progress } from '@windrow/topics';

const TABLES = ['campaign_minutes', 'campaign_goals', 'campaign_visitors', 'campaign_visitor_goals', ACTIVITY_TABLE];

/** Removes the campaigns that are past `retainRows`, all at once. Postgres does the same a slice at a time. */
export function expireCampaigns(
  plan: Plan,
  tables: ReadonlyMap<string, MergedRows>,
  tasks: readonly (Progress | null)[],
): void {
  const retention = rowRetentionOf(plan);
  if (retention === undefined) return;
  const cutoffMs = Math.min(...tasks.map((task) => task?.tables.campaigns?.completeUntilMs ?? 0)) - retention.keepMs;
  const campaignOf = (row: JsonRow): string => `${row.account_id}\0${row.experiment_id}`;
  const lastMs = new Map(
    tables.get(ACTIVITY_TABLE)?.merged.upserts.map((row) => [campaignOf(row), Number(row.last_event_ms)]),
  );
  const isOver = (row: JsonRow): boolean =>
    Math.max(retention.notedFromMs, lastMs.get(campaignOf(row)) ?? 0) <= cutoffMs;
  for (const name of TABLES) tables.get(name)?.removeWhere(isOver);
}
