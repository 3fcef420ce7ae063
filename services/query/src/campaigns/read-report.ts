import { Problem } from '@windrow/http';
import {
  type CampaignOutline,
  type CampaignScope,
  type Counts,
  countVisitors,
  countVisitorsBy,
  findCampaign,
  findRevenueCap,
  type GroupCounts,
  LEFT_OUT,
  type Query,
  readByKeyOnly,
  readCounters,
  type RevenueCap,
  type StepCounts,
  TimeSteps,
  visitorsOf,
} from '@windrow/postgres';
import { quote, type Subject } from '@windrow/predicates';
import { type Design, designOf } from './design';
import type { ReportParameters } from './report-parameters';

/** Groups times variations. Each takes two t-tests, during which the service answers nobody else. */
const MAX_BREAKDOWN_CELLS = 1000;
/** Steps times variations. */
const MAX_SERIES_CELLS = 50_000;

/** All that a report needs of Postgres. */
export interface ReportCounts {
  readonly campaign: CampaignOutline;
  readonly goal: string | null;
  readonly cap?: RevenueCap;
  readonly design: Design;
  /** They add up to the totals. */
  readonly parts: readonly Counts[];
  readonly groups?: readonly GroupCounts[];
  readonly series?: { readonly starts: readonly string[]; readonly counts: readonly StepCounts[] };
}

/** `query` must keep to one snapshot, or the parts of a live campaign's report would not add up. */
export async function readReport(
  query: Query,
  visitors: Omit<CampaignScope, 'goal'>,
  by: Subject | undefined,
  asked: ReportParameters,
): Promise<ReportCounts> {
  await readByKeyOnly(query);
  const campaign = await findCampaign(query, visitors);
  if (campaign === undefined) {
    const name = `${quote(visitors.experiment)} in the account ${quote(visitors.account)}`;
    throw new Problem(404, `Nobody has entered a campaign ${name}. /v1/campaigns lists those that there are.`);
  }
  const { goals, variations: seen, firstEntryAt, lastEntryAt } = campaign;
  const arms = designOf(seen, asked).variations.length;
  const uncapped = { ...visitors, goal: asked.goal ?? goals.at(0) ?? null, variations: asked.variations };
  const cap = asked.cap === undefined ? undefined : await findRevenueCap(query, uncapped, asked.cap);
  const scope = { ...uncapped, maxRevenue: cap?.amount ?? undefined };

  // Never both sources in one report: while a very large commit is being written, one can be ahead of the other.
  const count = (steps?: TimeSteps): Promise<StepCounts[]> =>
    scope.where || by || cap
      ? countVisitors(query, scope, steps)
      : readCounters(query, { ...scope, where: undefined, maxRevenue: undefined }, steps);

  let series: ReportCounts['series'];
  if (asked.step !== undefined) {
    // Without the filter, so that the series of any two segments line up.
    const everyone = visitorsOf({ ...scope, where: undefined });
    // An erased visitor has no row, but is still in the counters.
    const countedMs = [firstEntryAt, lastEntryAt].flatMap((time) => (time === null ? [] : Date.parse(time)));
    const steps = await TimeSteps.over(query, everyone, asked.step, asked.tz, countedMs);
    if (steps.starts.length * arms > MAX_SERIES_CELLS) {
      const most = `${Math.floor(MAX_SERIES_CELLS / arms)} steps of ${arms} variations`;
      throw new Problem(400, `A series may have up to ${most}. Take a longer step, or narrow from and to.`);
    }
    series = { starts: steps.starts, counts: steps.starts.length === 0 ? [] : await count(steps) };
  }
  const maxValues = Math.min(asked.groups, Math.floor(MAX_BREAKDOWN_CELLS / arms));
  const groups = by && (await countVisitorsBy(query, scope, by, maxValues));
  const parts: readonly Counts[] = groups ?? series?.counts ?? (await count());

  // Visitors' rows that are ahead of the counters may have a variation that the campaign's outline lacks.
  const counted = parts.filter((it) => it.visitors > 0 && it.variation !== LEFT_OUT).map(({ variation }) => variation);
  return { campaign, goal: scope.goal, cap, design: designOf([...seen, ...counted], asked), parts, groups, series };
}
