import type { JsonRow } from '@windrow/aggregates';
import { ByteReader, ByteWriter, readScalar } from '@windrow/bytes';
import { type Exact, fromJson, isoTime, toJson } from '@windrow/events';
import type { CampaignKey, RebuildCut, RebuildPlan, RebuildScope, Reconciling } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import type { RowChange } from '@windrow/topics';
import type { ObjectKind } from '../state/object-map';
import type { Campaign, GoalTotal } from './attribution';
import type { CampaignsPlan } from './campaigns-plan';
import type { Journal } from './journals';
import { Tally } from './tally';

/** The names of the campaigns to replace go to every task in one record. */
const MAX_NAMES_BYTES = 256 << 10;

/** A campaign is covered whole if neither pipeline knows of an entry from the time whose events may be gone. */
export function planCampaignsRebuild(spec: CampaignsPlan, cut: RebuildCut): RebuildPlan<CampaignsPlan> {
  const { uncoveredUntilMs, completeUntilMs, survey } = cut;
  if (!cut.mayRepairState || survey === undefined) {
    throw new OperatorError('Workers of 0.1.0 cannot take over the state of campaigns. Upgrade them all first.');
  }
  if (uncoveredUntilMs === undefined) return { spec, scope: { fromMs: 0 }, notes: [] };
  const gone = `Kafka no longer holds all events up to ${isoTime(uncoveredUntilMs)}`;
  if (uncoveredUntilMs > completeUntilMs) {
    throw new OperatorError(
      `${gone}, which is within the campaigns' grace. An exposure could still claim a conversion that is gone, so ` +
        'nothing was rebuilt. Let the input keep events for longer than the grace, and run this again then.',
    );
  }
  const notes = [`${gone}. The counts of conversions that matched no campaign were left alone.`];
  const campaigns: CampaignKey[] = [];
  let bytes = 0;
  for (const { key, beganAtMs } of survey.campaigns.toSorted((a, b) => b.beganAtMs - a.beganAtMs)) {
    const kept = `Kept ${key[1]} of the account ${key[0]}, which began at ${isoTime(beganAtMs)}`;
    if (beganAtMs <= uncoveredUntilMs) notes.push(`${kept}.`);
    else if ((bytes += Buffer.byteLength(JSON.stringify(key)) + 1) <= MAX_NAMES_BYTES) campaigns.push(key);
    else notes.push(`${kept}: the names of newer ones already take the limit of ${MAX_NAMES_BYTES} bytes.`);
  }
  return { spec, scope: { fromMs: uncoveredUntilMs + 1, campaigns }, notes };
}

const namesByScope = new WeakMap<RebuildScope, ReadonlySet<string>>();

/** Takes the account and the experiment as rows have them. */
export function replacesCampaign(scope: RebuildScope, account: unknown, experiment: unknown): boolean {
  if (scope.campaigns === undefined) return true;
  const names = namesByScope.get(scope) ?? new Set(scope.campaigns.map((key) => JSON.stringify(key)));
  namesByScope.set(scope, names);
  return names.has(JSON.stringify([account, experiment]));
}

function isReplaced(scope: RebuildScope, { account, experiment }: Campaign): boolean {
  return replacesCampaign(scope, toJson('text', account), toJson('text', experiment));
}

export function reconcileEntry({ key, live, rebuilt, scope }: Reconciling): Buffer | undefined {
  const [, account, experiment] = [0, 1, 2].map(() => readScalar(key) as string);
  return isReplaced(scope, { account, experiment }) ? rebuilt : live;
}

/** A journal's campaigns go with their entries. Its conversions are within the grace, and so all in the rebuilt one. */
export function reconcileJournal(
  kind: Pick<ObjectKind<Journal>, 'read' | 'write'>,
  { live, rebuilt, scope }: Reconciling,
): Buffer | undefined {
  if (scope.campaigns === undefined) return rebuilt;
  const [old, fresh] = [live, rebuilt].map((value): Journal =>
    value ? kind.read(new ByteReader(value)) : { nextPage: 0, campaigns: [], goals: [], pages: [], recent: [] },
  );
  const campaigns = [
    ...old.campaigns.filter((campaign) => !isReplaced(scope, campaign)),
    ...fresh.campaigns.filter((campaign) => isReplaced(scope, campaign)),
  ];
  if (campaigns.length + fresh.pages.length + fresh.recent.length === 0) return undefined;
  const writer = new ByteWriter();
  kind.write({ ...fresh, campaigns, goals: [...new Set([...old.goals, ...fresh.goals])] }, writer);
  return writer.view();
}

/** The minute counters that these rows of `campaign_visitors` and their goals add up to. Postgres does the same in SQL. */
export function countersOf(visitors: readonly JsonRow[], reached: readonly JsonRow[]): Iterable<RowChange> {
  const text = (json: JsonRow[string]): string => fromJson('text', json) as string;
  const entryOf = (row: JsonRow): string =>
    JSON.stringify([row.account_id, row.experiment_id, row.entered_at, row.visitor]);
  const goals = new Map(visitors.map((row) => [entryOf(row), new Map<string, GoalTotal>()]));
  for (const row of reached) {
    const total = { events: Number(row.events), revenue: fromJson('decimal', row.revenue) as Exact };
    goals.get(entryOf(row))?.set(text(row.goal_id), total);
  }
  const tally = new Tally();
  for (const row of visitors) {
    const first = { timeMs: Date.parse(row.entered_at as string), variation: text(row.variation), segments: [] };
    const entry = { first, excluded: row.excluded === true, goals: goals.get(entryOf(row)) ?? new Map() };
    tally.book({ account: text(row.account_id), experiment: text(row.experiment_id) }, entry, 1);
  }
  return tally.take();
}
