import {
  DURATION_MS,
  formatDuration,
  Place,
  POSITIVE_DURATION_MS,
  PREDICATE,
  type Scope,
  Section,
  SYSTEM_COLUMNS,
  type TypedName,
} from '@windrow/plan';
import * as z from 'zod';
import type { CampaignsPlan } from './campaigns-plan';

export const CAMPAIGNS = z.strictObject({
  exposure: PREDICATE.describe('The events that show a visitor a variation.'),
  conversion: PREDICATE.describe('The events that reach a goal.'),
  conversionWindow: DURATION_MS.prefault('30d').describe("For how long after entering a visitor's conversions count."),
  grace: DURATION_MS.prefault('24h').describe('How long exposures and conversions may be out of order.'),
  retain: POSITIVE_DURATION_MS.optional().describe('How long visitors are remembered after their last exposure.'),
  retainRows: POSITIVE_DURATION_MS.optional().describe(
    "How long a campaign's rows outlive its last event. It needs retain.",
  ),
});

/** Counters are also kept by the hour. An entry that comes after a campaign has expired must not share one with it. */
const MIN_RETAIN_ROWS_MS = 3_600_000;

/** No segment may take the name of one of these columns of `campaign_visitors`. */
const TAKEN_NAMES = ['visitor', 'entered_at', 'excluded', ...SYSTEM_COLUMNS];

/** What campaigns read of an event. They need no declaring. */
export const CAMPAIGN_FIELDS: readonly TypedName[] = [
  { name: 'account_id', type: 'text' },
  { name: 'experiment_id', type: 'text' },
  { name: 'variation', type: 'text' },
  { name: 'goal_id', type: 'text' },
  { name: 'event', type: 'text' },
  { name: 'revenue', type: 'decimal' },
];

export function compileCampaigns(json: unknown, scope: Scope, place: Place): CampaignsPlan | undefined {
  if (json === undefined) return undefined;
  const { values } = new Section(CAMPAIGNS, json, place);
  if (scope.visitor === undefined) place.reportKey('Campaigns count visitors. Name their field under input.visitor.');
  const { conversionWindow: conversionWindowMs, grace: graceMs, retain: retainMs, retainRows: retainRowsMs } = values;
  const exposure = scope.predicate(values.exposure, place.at('exposure'));
  const conversion = scope.predicate(values.conversion, place.at('conversion'));
  // These four are columns of every visitor's row as it is.
  const ownColumns = [scope.visitor, 'account_id', 'experiment_id', 'variation'];
  const segments = scope.declared.filter(({ name }) => !ownColumns.includes(name));
  for (const { name } of segments.filter(({ name }) => TAKEN_NAMES.includes(name))) {
    new Place(place.problems, ['fields', name]).reportKey(
      `campaign_visitors already has a column "${name}". Declare a field of another name, with from: ${name}.`,
    );
  }

  if (!exposure || !conversion || conversionWindowMs === undefined || graceMs === undefined) return undefined;
  if (retainMs !== undefined && retainMs < conversionWindowMs) {
    const window = formatDuration(conversionWindowMs);
    place.at('retain').report(`Visitors must be retained for at least the conversionWindow, ${window}.`);
  }
  if (retainRowsMs !== undefined && retainRowsMs < (retainMs ?? Infinity)) {
    place
      .at('retainRows')
      .report('Rows must stay while their visitors are remembered. Set retain too, and no longer than this.');
  } else if (retainRowsMs !== undefined && retainRowsMs < MIN_RETAIN_ROWS_MS) {
    place.at('retainRows').report(`Rows must be retained for at least ${formatDuration(MIN_RETAIN_ROWS_MS)}.`);
  }
  const durations = {
    conversionWindowMs,
    graceMs,
    ...(retainMs !== undefined && { retainMs }),
    ...(retainRowsMs !== undefined && { retainRowsMs }),
  };
  return { exposure, conversion, ...durations, segments, unmatchedFromMs: 0 };
}
