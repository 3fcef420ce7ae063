import type { Predicate } from '@windrow/predicates';
import type { Query } from '../../connection/postgres';
import type { Bind, Selection } from '../selection';

export interface CampaignId {
  readonly schema: string;
  readonly account: string;
  readonly experiment: string;
}

/** Which of a campaign's visitors are asked about, and for which goal. The range is of their times of entry. */
export interface CampaignScope extends CampaignId, Pick<Selection, 'fromMs' | 'toMs' | 'where'> {
  /** Null if the campaign has none yet. */
  readonly goal: string | null;
  /** All others are counted together, as the variation `LEFT_OUT`. */
  readonly variations?: readonly string[];
  /** A decimal. A visitor's revenue counts as no more than this, unless it is zero. Counters cannot do that. */
  readonly maxRevenue?: string;
}

/** No variation has this name, since an empty text is null. */
export const LEFT_OUT = '';

export function variationSql({ variations }: CampaignScope, bind: Bind): string {
  if (variations === undefined) return 'variation';
  return `case when variation = any(${bind(variations)}) then variation else '${LEFT_OUT}' end`;
}

/**
 * One plan suits every report: walk the keys, which start with the campaign, merge visitors with their goals, and group
 * by hashing. The planner cannot be left to find it. Autovacuum keeps no statistics of a partitioned table as a whole,
 * and those of the others lag behind a new campaign.
 */
const PLANNER_SETTINGS = [
  // A sequential scan reads all of a table that one campaign seems to fill, other accounts' rows included. A bitmap scan
  // does the same to whole pages once it outgrows its memory.
  'enable_seqscan = off',
  'enable_bitmapscan = off',
  // Both sides of the join come in order, at no cost. A loop over what seems to be one row can be quadratic.
  'enable_nestloop = off',
  'enable_hashjoin = off',
  // There are far fewer groups than the planner guesses, so they fit in memory and are cheap to hand over.
  'enable_sort = off',
  'parallel_tuple_cost = 0.01',
  // For a breakdown by a segment of many values. It is taken only as needed.
  "work_mem = '32MB'",
  // Compiling takes longer than it saves.
  'jit = off',
];

/** For the rest of the transaction, no row is read that is not of a campaign asked about. */
export async function readByKeyOnly(query: Query): Promise<void> {
  await query(PLANNER_SETTINGS.map((setting) => `set local ${setting}`).join('; '));
}

export function visitorsOf(scope: CampaignId & Partial<CampaignScope>): Selection {
  return {
    ...scope,
    table: { name: 'campaign_visitors', timeColumn: 'entered_at' },
    where: within(scope, scope.where),
  };
}

/** Segments are not kept with goals, so these are the goal's rows for all visitors in the range. */
export function visitorGoalsOf(scope: CampaignScope): Selection {
  const ofGoal: Predicate = scope.goal === null ? { kind: 'or', operands: [] } : equals('goal_id', scope.goal);
  return {
    ...scope,
    table: { name: 'campaign_visitor_goals', timeColumn: 'entered_at' },
    where: within(scope, ofGoal),
  };
}

function within({ account, experiment }: CampaignId, where: Predicate | undefined): Predicate {
  const operands = [equals('account_id', account), equals('experiment_id', experiment)];
  return { kind: 'and', operands: where === undefined ? operands : [...operands, where] };
}

function equals(field: string, value: string): Predicate {
  return { kind: 'anyOf', subject: { field, type: 'text' }, values: [value] };
}
