import {
  branch,
  ENDLESS_GRACE_MS,
  formatDuration,
  nested,
  type Operator,
  type OperatorKind,
  outlineDuration,
  outlinePredicate,
  whereClause,
} from '@windrow/plan';
import { fieldsOf, type Predicate, toEnglish } from '@windrow/predicates';
import { keepPlaces, NEW_PIPELINE } from '../evolution';
import ADDITIONS_SQL from './additions.sql';
import { CampaignEvents } from './campaign-events';
import { CampaignTable } from './campaign-table';
import { type CampaignsPlan, storedSegmentsOf } from './campaigns-plan';
import { CAMPAIGN_FIELDS, CAMPAIGNS, compileCampaigns } from './compile-campaigns';
import { CAMPAIGN_VIEWS, campaignRelations } from './outputs';
import { planCampaignsRebuild } from './rebuild-campaigns';
import SCHEMA_SQL from './schema.sql';

const FIXED_SETTINGS = { conversionWindow: 'conversionWindowMs', grace: 'graceMs', retain: 'retainMs' } as const;

/** The file's `campaigns`: the exposures and conversions of A/B tests, all counted by one operator. */
export const CAMPAIGNS_KIND = {
  key: 'campaigns',
  syntax: nested('campaigns', CAMPAIGNS).describe('Counts exposures and conversions of A/B tests.'),
  reservedNames: [
    'campaigns',
    ...['counters', 'hits', 'visitors', 'goals', 'visitor_goals', 'minutes'].map((name) => `campaign_${name}`),
  ],
  impliedFields: CAMPAIGN_FIELDS,
  compile: compileCampaigns,

  link(plan, operators) {
    const { campaigns, input } = plan;
    if (campaigns === undefined) return plan;
    const alwaysRead = [...operators.flatMap(({ fields }) => fields), ...fieldsOf(input.where), input.id?.field];
    const exposureOnly = campaigns.segments.map(({ name }) => name).filter((name) => !alwaysRead.includes(name));
    const where: Predicate = { kind: 'or', operands: [campaigns.exposure, campaigns.conversion] };
    return {
      ...plan,
      input: input.id ? { ...input, id: { ...input.id, graced: { where, graceMs: campaigns.graceMs } } } : input,
      campaigns: { ...campaigns, exposureOnly },
    };
  },

  comparable: (spec) => ({
    ...spec,
    segments: segmentNames(spec),
    exposureOnly: undefined,
    storedSegments: undefined,
    unmatchedFromMs: undefined,
    retainFromMs: undefined,
    activityFromMs: undefined,
  }),
  outline: (spec) =>
    branch({
      exposure: outlinePredicate(spec.exposure),
      conversion: outlinePredicate(spec.conversion),
      ...Object.fromEntries(
        Object.entries(FIXED_SETTINGS).map(([key, setting]) => [key, outlineDuration(spec[setting])]),
      ),
      retainRows: outlineDuration(spec.retainRowsMs),
      segments: `[${segmentNames(spec).join(', ')}]`,
    }),

  evolve(was, is, { highestMs }) {
    if (is === undefined) {
      const advice = 'To stop counting and keep their rows, give exposure and conversion a test that no event passes.';
      return { spec: undefined, refusals: was ? [`campaigns: they cannot be removed. ${advice}`] : [] };
    }
    const addsRetain = was !== undefined && was.retainMs === undefined && is.retainMs !== undefined;
    const refusals = Object.entries(FIXED_SETTINGS)
      .filter(
        ([, setting]) => was !== undefined && was[setting] !== is[setting] && !(setting === 'retainMs' && addsRetain),
      )
      .map(([key]) => `campaigns.${key}: visitors were counted and expired by the old value. ${NEW_PIPELINE}`);
    const storedSegments = keepPlaces(was ? storedSegmentsOf(was) : [], storedSegmentsOf(is));
    const isFirstToCount = was !== undefined && is.unmatchedFromMs !== undefined;
    const unmatchedFromMs = was?.unmatchedFromMs ?? (isFirstToCount ? highestMs + 1 : is.unmatchedFromMs);
    // Only a pipeline at format 1 does not count unmatched conversions.
    if (addsRetain && is.unmatchedFromMs === undefined) {
      refusals.push('campaigns.retain: workers of 0.1.0 would forget every visitor at once. Upgrade them all first.');
    }
    const retainFromMs = addsRetain ? highestMs : was?.retainFromMs;
    const addsRetainRows = was !== undefined && was.retainRowsMs === undefined && is.retainRowsMs !== undefined;
    const activityFromMs = addsRetainRows ? highestMs : was?.activityFromMs;
    return { spec: { ...is, storedSegments, unmatchedFromMs, retainFromMs, activityFromMs }, refusals };
  },

  *announce(was, { retainRowsMs }) {
    if (retainRowsMs === undefined || retainRowsMs >= (was?.retainRowsMs ?? Infinity)) return;
    yield `campaigns: the rows of each are deleted for good ${formatDuration(retainRowsMs)} after its last event.`;
  },

  withoutLateness: (spec) => ({ ...spec, graceMs: ENDLESS_GRACE_MS }),
  isolate: (spec, name) =>
    spec && name === 'campaigns' ? { ...spec, storedSegments: storedSegmentsOf(spec) } : undefined,
  planRebuild: (spec, _, cut) => planCampaignsRebuild(spec, cut),
  operators: (spec, visitorField) => [campaignsOperator(spec, visitorField)],
} satisfies OperatorKind<CampaignsPlan>;

function campaignsOperator(spec: CampaignsPlan, visitorField: string): Operator {
  const { exposure, conversion, graceMs } = spec;
  return {
    name: 'campaigns',
    fields: [...CAMPAIGN_FIELDS.map(({ name }) => name), ...fieldsOf(exposure), ...fieldsOf(conversion)],
    occasionalFields: segmentNames(spec),
    deferredFields: spec.exposureOnly,
    relations: campaignRelations(spec),
    views: CAMPAIGN_VIEWS,
    schemaSql: SCHEMA_SQL,
    additionsSql: spec.unmatchedFromMs === undefined ? undefined : ADDITIONS_SQL,
    timing: { graceMs, rowsPerEvent: 1, lateAtMs: (timeMs) => timeMs + graceMs + 1 },
    copiesPerEvent: 0,
    predicates: { 'campaigns.exposure': exposure, 'campaigns.conversion': conversion },
    whySkipped(isEmpty) {
      const empty = ['experiment_id', 'variation', ...fieldsOf(exposure)].find(isEmpty);
      const exposures = `no event with an experiment_id and a variation where ${toEnglish(exposure)}`;
      return `there is ${exposures}, and no conversion${empty === undefined ? '' : `; ${empty} is always null`}`;
    },
    describe: (schema) => [
      `${schema}.campaign_counters, campaign_hits and campaign_visitors`,
      `  exposures${whereClause(exposure)}`,
      `  conversions${whereClause(conversion)}`,
      ...(spec.retainRowsMs ? [`  rows until ${formatDuration(spec.retainRowsMs)} after a campaign's last event`] : []),
    ],
    selector: (batch, maxBatchBytes) => new CampaignEvents(spec, visitorField, batch, maxBatchBytes),
    bind: (batch, state) => new CampaignTable(spec, new CampaignEvents(spec, visitorField, batch), batch, state),
  };
}

function segmentNames({ segments }: CampaignsPlan): string[] {
  return segments.map(({ name }) => name).sort();
}
