import type { JsonRow } from '@windrow/aggregates';
import { dailyCounters } from '@windrow/campaigns';
import { relationsOf } from '@windrow/engine';
import type { Plan } from '@windrow/pipeline';

/** Gives the rows that the sink has written to a table. */
type Stored = (table: string) => JsonRow[];

export interface PreviewTable {
  readonly name: string;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  /** Whether it is printed when no table is asked for. */
  readonly isMain: boolean;
  rows(stored: Stored): JsonRow[];
}

/** What Postgres would hold for a plan: its tables, and the views on those of campaigns. */
export function previewTables(plan: Plan): PreviewTable[] {
  const tables = relationsOf(plan).map(({ name, shown }, index): PreviewTable => {
    return { name, columns: shown, isMain: index < plan.tables.length, rows: (stored) => stored(name) };
  });
  if (plan.campaigns === undefined) return tables;

  const columnsOf = (texts: string[], others: string[]): PreviewTable['columns'] => [
    ...['account_id', 'experiment_id', 'variation', ...texts].map((name) => ({ name, type: 'text' })),
    ...others.map((name) => ({ name, type: 'other' })),
  ];
  return [
    ...tables,
    {
      name: 'campaign_counters',
      columns: columnsOf(['goal_id'], ['event_date', 'hits', 'conversions', 'revenue', 'revenue_squares']),
      isMain: true,
      rows: (stored) => dailyCounters(stored('campaign_minutes'), stored('campaign_goals')),
    },
    {
      name: 'campaign_hits',
      columns: columnsOf([], ['window_start', 'hits']),
      isMain: false,
      rows: (stored) =>
        stored('campaign_minutes')
          .filter(({ hits }) => hits !== 0)
          .map(({ account_id, experiment_id, variation, window_start, hits }) => ({
            account_id,
            experiment_id,
            variation,
            window_start,
            hits,
          })),
    },
  ];
}
