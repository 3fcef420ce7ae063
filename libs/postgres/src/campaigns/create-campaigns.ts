import { CAMPAIGN_TABLES } from '@windrow/migrations';
import type { CampaignsPlan } from '@windrow/pipeline';
import { commentsSql } from '../comments';
import { quoted } from '../names';
import type { Query } from '../postgres';
import { sqlTypeOf } from '../sql-types';

/** A column that several relations have means the same in each, unless the relation says otherwise. */
const COLUMNS = {
  account_id: "The campaign's account; 'default' if its events name none.",
  experiment_id: 'With account_id, the campaign.',
  variation: 'Of the first exposure.',
  goal_id: "The conversion's goal_id, or else its event.",
  window_start: 'The minute in which the visitors entered the campaign.',
  event_date: 'The UTC date on which the visitors entered the campaign.',
  visitor: "The value of the pipeline's visitor field.",
  entered_at: 'The time of the first exposure.',
  hits: 'Visitors who entered, less those who were excluded.',
  excluded: 'Visitors who entered, and saw more than one variation.',
  conversions: 'Visitors among the hits who reached the goal, whenever they did.',
  revenue: 'The sum over all their conversions of this goal.',
  revenue_squares: "The sum of the square of each visitor's revenue, for variances.",
  events: "The visitor's conversions of this goal.",
};

type Column = keyof typeof COLUMNS;
const GOAL_COUNTS: Column[] = ['goal_id', 'conversions', 'revenue', 'revenue_squares'];

/** Creates them or, given the columns of `campaign_visitors`, adds segments. The schema must be the search path. */
export async function addCampaignTables(
  query: Query,
  { segments }: CampaignsPlan,
  existing?: readonly string[],
): Promise<void> {
  if (existing === undefined) await query(CAMPAIGN_TABLES);
  const additions = segments
    .filter(({ name }) => !existing?.includes(name))
    .map((segment) => `add column ${quoted(segment.name)} ${sqlTypeOf(segment)}`);
  if (additions.length > 0) await query(`alter table campaign_visitors ${additions.join(', ')}`);

  const describe = (kind: 'table' | 'view', name: string, text: string, columns: Column[], own = {}): string => {
    const shared = ['account_id', 'experiment_id', ...columns] as const;
    return commentsSql(kind, name, text, [
      ...shared.map((it) => [it, COLUMNS[it]] as const),
      ...Object.entries<string>(own),
    ]);
  };
  const comments = [
    describe(
      'view',
      'campaign_counters',
      'A row for each campaign, variation, UTC day and goal. Hits repeat for every goal: pick one before summing them.',
      ['variation', 'event_date', 'hits', ...GOAL_COUNTS],
      { goal_id: `${COLUMNS.goal_id} Null if the campaign has no conversions.` },
    ),
    describe('view', 'campaign_hits', 'Visitors by campaign, variation and minute of entry. Safe to sum.', [
      'variation',
      'window_start',
      'hits',
    ]),
    describe(
      'table',
      'campaign_minutes',
      'campaign_hits with the excluded visitors, and with rows that fell to zero.',
      ['variation', 'window_start', 'hits', 'excluded'],
    ),
    describe('table', 'campaign_goals', 'Conversions by campaign, goal, variation and minute of entry.', [
      'variation',
      'window_start',
      ...GOAL_COUNTS,
    ]),
    describe(
      'table',
      'campaign_visitors',
      'A row for each visitor and campaign. Filter by `not excluded` to match the counters.',
      ['visitor', 'variation', 'entered_at'],
      {
        excluded: 'The visitor saw more than one variation, and counts in none.',
        ...Object.fromEntries(segments.map(({ name }) => [name, `A segment: ${name} at the first exposure.`])),
      },
    ),
    describe(
      'table',
      'campaign_visitor_goals',
      'A row for each goal that a visitor reached, excluded or not. Join to campaign_visitors using (account_id, experiment_id, entered_at, visitor).',
      ['visitor', 'entered_at', 'goal_id', 'events'],
      { revenue: 'The sum over those conversions.' },
    ),
  ];
  await query(comments.join(';\n'));
}
