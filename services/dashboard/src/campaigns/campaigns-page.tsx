import type { Step } from '@windrow/windows';
import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { change, linkTo, type Params, pin } from '../address';
import type { Campaign, Campaigns, Field, Report } from '../api/answers';
import { useAnswer } from '../api/use-answer';
import { Toolbar } from '../filter/toolbar';
import { counted } from '../format/numbers';
import { Card } from '../parts/card';
import { Select } from '../parts/fields';
import { Answered, Empty } from '../parts/states';
import { rangeOf } from '../range/range';
import { describeRange, RangeControls } from '../range/range-controls';
import { Breakdown, NO_BREAKDOWN } from './breakdown';
import { CampaignChart } from './campaign-chart';
import { ReportNotes, UnmatchedWarning } from './report-notes';
import { VariationChoice } from './variation-choice';
import { VariationGrid } from './variation-grid';
import { Verdict } from './verdict';

const MAX_CAMPAIGNS = 1000;
const BREAKDOWN_GROUPS = 8;
/** A breakdown reads a row for each visitor, so a larger campaign gets one only when asked. */
const MAX_VISITORS_TO_SPLIT_UNASKED = 100_000;
const USUAL_SEGMENTS = ['device', 'country'];
const CAPS = [
  ['', 'No cap'],
  ['0.999', '99.9th percentile'],
  ['0.99', '99th percentile'],
  ['0.95', '95th percentile'],
] as const;

export function CampaignsPage({ params }: { params: Params }): VNode {
  const list = useAnswer<Campaigns>('v1/campaigns', { limit: String(MAX_CAMPAIGNS) });
  return (
    <Answered answer={list} of="the campaigns">
      {(value) => {
        const campaign = campaignOf(value.campaigns, params);
        if (campaign) return <CampaignView {...value} campaign={campaign} params={params} />;
        return (
          <Empty title="No campaigns yet">
            One appears with its first exposure, if the pipeline file has <code>campaigns</code>.
          </Empty>
        );
      }}
    </Answered>
  );
}

/** The one that the URL names, which need not be on the list's first page. Else the largest. */
function campaignOf(campaigns: readonly Campaign[], { account = 'default', experiment }: Params): Campaign | undefined {
  if (experiment === undefined) return campaigns.toSorted((a, b) => b.visitors - a.visitors).at(0);
  const unlisted = {
    account,
    experiment,
    variations: [],
    goals: [],
    visitors: Infinity,
    firstEntryAt: null,
    lastEntryAt: null,
  };
  return campaigns.find((it) => it.account === account && it.experiment === experiment) ?? unlisted;
}

function CampaignView({
  campaign,
  campaigns,
  segments,
  params,
}: Campaigns & { campaign: Campaign; params: Params }): VNode {
  const { account, experiment } = campaign;
  useEffect(() => {
    if (params.experiment === undefined) pin({ account, experiment });
  }, [params.experiment]);

  const range = rangeOf(params, { first: campaign.firstEntryAt, last: campaign.lastEntryAt });
  const { goal, metric, control, weights, variations, cap, where } = params;
  const by = segmentOf(params.by, campaign, segments);
  const answer = useAnswer<Report>(
    `v1/campaigns/${encodeURIComponent(account)}/${encodeURIComponent(experiment)}/report`,
    {
      goal,
      metric,
      control,
      weights,
      variations,
      cap,
      where,
      by,
      groups: String(BREAKDOWN_GROUPS),
      ...range.bounds,
      step: range.step,
      tz: range.zone,
    },
  );

  const hasAccounts = campaigns.some((it) => it.account !== account);
  const options = (campaigns.includes(campaign) ? campaigns : [campaign, ...campaigns]).map(
    (it) => [linkOf(it), hasAccounts ? `${it.account} / ${it.experiment}` : it.experiment] as const,
  );
  return (
    <>
      <Toolbar fields={segments} where={where} inEnglish={answer.value?.where}>
        <Select
          label="Campaign"
          class="subject"
          value={linkOf(campaign)}
          options={options}
          onChange={(link) => location.assign(link)}
        />
        <Select
          label="Goal"
          value={goal ?? answer.value?.goal ?? campaign.goals[0] ?? ''}
          options={campaign.goals.length > 0 ? campaign.goals : [['', 'None yet']]}
          onChange={(chosen) => change({ goal: chosen })}
        />
        <Select
          label="Judge by"
          value={metric ?? 'rate'}
          options={[
            ['rate', 'Conversion rate'],
            ['revenuePerVisitor', 'Revenue per visitor'],
          ]}
          onChange={(chosen) => change({ metric: chosen })}
        />
        <RangeControls range={range} step={{ asked: params.step }} />
      </Toolbar>
      <Answered answer={answer} of="the report" resetLink={linkOf(campaign)}>
        {(report) => {
          const visitors = report.variations.reduce((sum, it) => sum + it.visitors, 0);
          if (visitors === 0)
            return <Empty title="No visitors">None entered this campaign in this range and filter.</Empty>;
          const names = report.variations.map(({ variation }) => variation);
          return (
            <>
              <UnmatchedWarning report={report} />
              <Verdict report={report} weights={weights} />
              <Card
                title="Variations"
                note={[counted(visitors, 'visitor'), describeRange(range)].filter(Boolean).join(', ')}
                controls={
                  <>
                    <Select
                      label="Cap revenue"
                      class="inline"
                      value={cap ?? ''}
                      options={CAPS}
                      onChange={(chosen) => change({ cap: chosen })}
                    />
                    <Select
                      label="Against"
                      class="inline"
                      value={report.control}
                      options={names}
                      onChange={(chosen) => change({ control: chosen })}
                    />
                  </>
                }
              >
                <VariationGrid report={report} />
                <ReportNotes report={report} />
                <VariationChoice report={report} />
              </Card>
              <CampaignChart report={report} chart={params.chart} step={answer.query.step as Step} zone={range.zone} />
              {segments.length > 0 && <Breakdown report={report} by={by} segments={segments} />}
            </>
          );
        }}
      </Answered>
    </>
  );
}

function linkOf({ account, experiment }: Campaign): string {
  return linkTo('campaigns', { account, experiment });
}

function segmentOf(asked: string | undefined, { visitors }: Campaign, segments: readonly Field[]): string | undefined {
  if (asked !== undefined) return asked === NO_BREAKDOWN ? undefined : asked;
  if (visitors > MAX_VISITORS_TO_SPLIT_UNASKED) return undefined;
  return USUAL_SEGMENTS.find((usual) => segments.some(({ name, type }) => name === usual && type !== 'map'));
}
