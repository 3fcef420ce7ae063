// The tables and views of campaigns. `schema.sql` and `additions.sql` create them.
import { type ColumnSpec, RowShape } from '@windrow/aggregates';
import type { ValueType } from '@windrow/events';
import type { Output, Relation, RelationColumn, View } from '@windrow/plan';
import { cellColumnsOf } from '../shaped-columns';
import type { CampaignsPlan } from './campaigns-plan';
import { dailyCounters } from './daily-counters';

/** A column that several relations have means the same in each, unless the relation says otherwise. */
const COMMENTS: Readonly<Record<string, string>> = {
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

export const HOURLY_ROLL_UPS = {
  campaign_minutes: '_campaign_minutes_hourly',
  campaign_goals: '_campaign_goals_hourly',
};

export const UNMATCHED_TABLE = 'campaign$unmatched';
export const ACTIVITY_TABLE = '_campaign_activity';

const typed = (type: RelationColumn['type'], ...names: string[]): RelationColumn[] =>
  names.map((name) => ({ name, type }));
const CAMPAIGN = typed('text', 'account_id', 'experiment_id');
const [VARIATION, GOAL, VISITOR] = typed('text', 'variation', 'goal_id', 'visitor');
const [MINUTE, ENTERED] = typed('time', 'window_start', 'entered_at');

export function campaignRelations({ segments, unmatchedFromMs }: CampaignsPlan): Relation[] {
  const count = (name: string): ColumnSpec => ({ name, kind: 'events' });
  const sum = (name: string, type: ValueType): ColumnSpec => ({ name, kind: 'sum', field: { type } });
  const visitorKeys = [...CAMPAIGN, ENTERED, VISITOR];
  const visitorValues = [VARIATION, ...typed('boolean', 'excluded'), ...segments];
  const goalKeys = [...CAMPAIGN, GOAL, ENTERED, VISITOR];
  return [
    counters(
      'campaign_minutes',
      'campaign_hits with the excluded visitors, and with rows that fell to zero.',
      [...CAMPAIGN, MINUTE, VARIATION],
      [count('hits'), count('excluded')],
    ),
    counters(
      'campaign_goals',
      'Conversions by campaign, goal, variation and minute of entry.',
      [...CAMPAIGN, GOAL, MINUTE, VARIATION],
      [count('conversions'), sum('revenue', 'decimal'), sum('revenue_squares', 'square')],
    ),
    {
      ...byVisitor(visitorKeys, visitorValues),
      ...output(
        'campaign_visitors',
        'A row for each visitor and campaign. Filter by `not excluded` to match the counters.',
        [...visitorKeys, ...visitorValues],
        {
          excluded: 'The visitor saw more than one variation, and counts in none.',
          ...Object.fromEntries(segments.map(({ name }) => [name, `A segment: ${name} at the first exposure.`])),
        },
      ),
      servedFields: [...visitorKeys, ...visitorValues],
    },
    {
      ...byVisitor(goalKeys, GOAL_TOTALS),
      ...output(
        'campaign_visitor_goals',
        'A row for each goal that a visitor reached, excluded or not. Join to campaign_visitors using (account_id, experiment_id, entered_at, visitor).',
        [...goalKeys, ...GOAL_TOTALS],
        { revenue: 'The sum over those conversions.' },
      ),
      servedFields: goalKeys,
    },
    ...(unmatchedFromMs === undefined ? [] : [unmatched(), activity()]),
  ];
}

const GOAL_TOTALS = [...typed('integer', 'events'), ...typed('decimal', 'revenue')];

export const CAMPAIGN_VIEWS: readonly View[] = [
  {
    ...output(
      'campaign_counters',
      'A row for each campaign, variation, UTC day and goal. Hits repeat for every goal: pick one before summing them.',
      [
        ...[...CAMPAIGN, VARIATION, GOAL, ...typed('time', 'event_date'), ...typed('integer', 'hits', 'conversions')],
        ...[...typed('decimal', 'revenue'), ...typed('square', 'revenue_squares')],
      ],
      { goal_id: `${COMMENTS.goal_id} Null if the campaign has no conversions.` },
    ),
    isMain: true,
    rows: (stored) => dailyCounters(stored('campaign_minutes'), stored('campaign_goals')),
  },
  {
    ...output('campaign_hits', 'Visitors by campaign, variation and minute of entry. Safe to sum.', [
      ...[...CAMPAIGN, VARIATION, MINUTE, ...typed('integer', 'hits')],
    ]),
    rows: (stored) =>
      stored('campaign_minutes').flatMap(({ account_id, experiment_id, variation, window_start, hits }) =>
        hits === 0 ? [] : { account_id, experiment_id, variation, window_start, hits },
      ),
  },
];

function output(name: string, comment: string, shown: RelationColumn[], ownComments = {}): Output {
  const columnComments = { ...Object.fromEntries(shown.map((it) => [it.name, COMMENTS[it.name]])), ...ownComments };
  return { name, shown, comment, columnComments, isMain: false };
}

function counters(
  name: keyof typeof HOURLY_ROLL_UPS,
  comment: string,
  keys: RelationColumn[],
  columns: ColumnSpec[],
): Relation {
  const increments = new RowShape({ columns, byVisitor: false });
  const values = cellColumnsOf(increments);
  const storage = { keys, values, empty: {}, timeColumn: MINUTE.name, increments, hourlyRollUp: HOURLY_ROLL_UPS[name] };
  return { ...output(name, comment, [...keys, ...values]), ...storage };
}

function unmatched(): Relation {
  const increments = new RowShape({ columns: [{ name: 'events', kind: 'events' }], byVisitor: false });
  const [keys, values] = [[...CAMPAIGN, MINUTE, GOAL], cellColumnsOf(increments)];
  const comment = 'Conversions that counted in no campaign, by goal and hour. Safe to sum.';
  const shown = output(UNMATCHED_TABLE, comment, [...keys, ...values], {
    account_id: 'The account that the conversions named, or the empty text.',
    experiment_id: 'The experiment that they named, or the empty text.',
    window_start: 'The UTC hour in which they were made.',
    events: 'Conversion events, not visitors. An exposure that arrives after them can take this back to 0.',
  });
  return { ...shown, keys, values, empty: {}, timeColumn: MINUTE.name, increments };
}

function activity(): Relation {
  const column: ColumnSpec = { name: 'last_event_ms', kind: 'max', field: { type: 'integer' } };
  const increments = new RowShape({ columns: [column], byVisitor: false });
  const values = cellColumnsOf(increments);
  const shown = output(
    ACTIVITY_TABLE,
    "Private. Each campaign's last event, while retainRows is set.",
    [...CAMPAIGN, ...values],
    {
      last_event_ms: 'The time of its latest exposure, or conversion that counted.',
    },
  );
  return { ...shown, keys: CAMPAIGN, values, empty: {}, timeColumn: column.name, increments };
}

function byVisitor(keys: RelationColumn[], values: RelationColumn[]): Omit<Relation, keyof Output> {
  return { keys, values, empty: {}, timeColumn: ENTERED.name, visitorKey: VISITOR.name };
}
