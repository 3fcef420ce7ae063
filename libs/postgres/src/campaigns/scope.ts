import type { Predicate } from '@windrow/predicates';
import type { Query } from '../postgres';
import type { Selection } from '../selection';

export interface CampaignId {
  readonly schema: string;
  readonly account: string;
  readonly experiment: string;
}

/** Which of a campaign's visitors are asked about, and for which goal. The range is of their times of entry. */
export interface CampaignScope extends CampaignId, Pick<Selection, 'fromMs' | 'toMs' | 'where'> {
  /** Null if the campaign has none yet. */
  readonly goal: string | null;
}

/**
 * For the rest of the transaction, reach rows only through the keys, which start with the campaign. Left to itself, the
 * planner scans a whole table that one campaign seems to fill, other accounts' rows included, and a bitmap that outgrows
 * its memory does the same to whole pages. A campaign that is newer than the statistics seems to have one row, which
 * invites a nested loop of quadratic cost. And compiling these statements takes longer than it saves.
 */
export async function readByKeyOnly(query: Query): Promise<void> {
  const settings = ['enable_seqscan', 'enable_bitmapscan', 'enable_nestloop', 'jit'];
  await query(settings.map((name) => `set local ${name} = off`).join('; '));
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
