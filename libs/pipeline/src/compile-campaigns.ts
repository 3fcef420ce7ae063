import { formatDuration } from './durations';
import { checkSegmentName } from './names';
import type { CampaignsPlan, TypedName } from './plan';
import type { CAMPAIGNS } from './schema';
import type { Scope } from './scope';
import type { Place, Section } from './section';

/** What campaigns read of an event. They need no declaring. */
export const CAMPAIGN_FIELDS: readonly TypedName[] = [
  { name: 'account_id', type: 'text' },
  { name: 'experiment_id', type: 'text' },
  { name: 'variation', type: 'text' },
  { name: 'goal_id', type: 'text' },
  { name: 'event', type: 'text' },
  { name: 'revenue', type: 'decimal' },
];

export function compileCampaigns(
  { values, place }: Section<typeof CAMPAIGNS>,
  scope: Scope,
  declared: readonly string[],
  fieldsPlace: Place,
): CampaignsPlan | undefined {
  const { conversionWindow: conversionWindowMs, grace: graceMs, retain: retainMs } = values;
  const exposure = scope.predicate(values.exposure, place.at('exposure'));
  const conversion = scope.predicate(values.conversion, place.at('conversion'));
  // These four are columns of every visitor's row as it is.
  const ownColumns = [scope.visitor, 'account_id', 'experiment_id', 'variation'];
  const segments = scope.fields
    .filter(({ name }) => declared.includes(name) && !ownColumns.includes(name))
    .map(({ name, type }) => ({ name, type }));
  for (const { name } of segments) fieldsPlace.at(name).checkKey(checkSegmentName(name));

  if (!exposure || !conversion || conversionWindowMs === undefined || graceMs === undefined) return undefined;
  if (retainMs !== undefined && retainMs < conversionWindowMs) {
    const window = formatDuration(conversionWindowMs);
    place.at('retain').report(`Visitors must be retained for at least the conversionWindow, ${window}.`);
  }
  return { exposure, conversion, conversionWindowMs, graceMs, ...(retainMs !== undefined && { retainMs }), segments };
}
