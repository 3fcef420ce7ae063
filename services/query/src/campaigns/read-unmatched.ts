import type { Plan } from '@windrow/plan';
import { type CampaignScope, countUnmatched, type Query } from '@windrow/postgres';
import type { ReportCounts } from './read-report';
import type { Report } from './schemas';

const MINUTE_MS = 60_000;
/** The latest time that ISO 8601 writes with four digits. */
const END_OF_TIME_MS = Date.UTC(9999, 11, 31);

/**
 * The conversions that counted in no campaign while a report's visitors could convert: from the first entry in its
 * range to the end of the last one's window. They have no variation and no segments, so nothing else narrows them.
 */
export async function readUnmatched(
  query: Query,
  { conversionWindowMs, unmatchedFromMs }: NonNullable<Plan['campaigns']>,
  visitors: Omit<CampaignScope, 'goal'>,
  { campaign, goal }: ReportCounts,
  withoutAccount: boolean,
): Promise<Report['unmatched']> {
  if (unmatchedFromMs === undefined) return null;
  const firstEntryMs = Math.max(visitors.fromMs ?? 0, Date.parse(campaign.firstEntryAt as string));
  const lastEntryMs = Math.min(visitors.toMs ?? Infinity, Date.parse(campaign.lastEntryAt as string) + MINUTE_MS);
  const fromMs = Math.max(firstEntryMs, unmatchedFromMs);
  const toMs = Math.min(lastEntryMs + conversionWindowMs, END_OF_TIME_MS);
  if (firstEntryMs >= lastEntryMs || fromMs >= toMs) return null;

  const found = await countUnmatched(query, { ...visitors, goal, fromMs, toMs, withoutAccount });
  if (found === undefined) return null;
  const [from, to] = [Math.max(found.fromMs, unmatchedFromMs), found.toMs].map((ms) => new Date(ms).toISOString());
  return { conversions: found.conversions, from, to, goals: found.goals };
}
