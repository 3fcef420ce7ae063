// Counts made from the counters. Each part of a range is read at the coarsest grain that fits it:
//
//   from                                                        to
//    | visitors | minutes |    hours    ...    | minutes | visitors |
import { HOURLY_ROLL_UPS } from '@windrow/operators';
import type { Query } from '../../connection/postgres';
import { relation } from '../../names';
import { parameters } from '../selection';
import type { TimeSteps } from '../time-steps';
import { countVisitors } from './count-visitors';
import { type StepCounts, SUM_COUNTS } from './counts';
import { type CampaignScope, variationSql } from './scope';

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;

interface Span {
  readonly step: number;
  readonly fromMs: number;
  readonly toMs: number;
}

/** Without `steps`, all are in step 0. A step and variation may have several rows, which add up. */
export async function readCounters(
  query: Query,
  scope: CampaignScope & { readonly where?: undefined; readonly maxRevenue?: undefined },
  steps?: TimeSteps,
): Promise<StepCounts[]> {
  const { fromMs = -Infinity, toMs = Infinity } = scope;
  const spans = (steps?.starts.map(Date.parse) ?? [fromMs]).map((startMs, step, startsMs) => {
    return { step, fromMs: Math.max(fromMs, startMs), toMs: startsMs[step + 1] ?? toMs };
  });
  const hours = cut(spans, HOUR_MS);
  const minutes = cut(hours.rest, MINUTE_MS);

  const counts = await sumCounters(query, scope, hours.whole, minutes.whole);
  // Steps begin on whole minutes, so there are at most two of these.
  for (const { step, ...range } of minutes.rest) {
    for (const row of await countVisitors(query, { ...scope, ...range })) counts.push({ ...row, step });
  }
  return counts;
}

/** Splits each span into its whole units, and what is left at either end. */
function cut(spans: readonly Span[], unitMs: number): { whole: Span[]; rest: Span[] } {
  const [whole, rest]: Span[][] = [[], []];
  for (const span of spans) {
    const [fromMs, toMs] = [Math.ceil(span.fromMs / unitMs) * unitMs, Math.floor(span.toMs / unitMs) * unitMs];
    if (fromMs < toMs) {
      whole.push({ ...span, fromMs, toMs });
      rest.push({ ...span, toMs: fromMs }, { ...span, fromMs: toMs });
    } else rest.push(span);
  }
  return { whole, rest: rest.filter(({ fromMs, toMs }) => fromMs < toMs) };
}

function sumCounters(query: Query, scope: CampaignScope, hours: Span[], minutes: Span[]): Promise<StepCounts[]> {
  const { values, bind } = parameters();
  const inSpan = `account_id = ${bind(scope.account)} and experiment_id = ${bind(scope.experiment)}
    and window_start >= span.from_time and window_start < span.to_time`;
  const goal = bind(scope.goal);

  const read = (spans: Span[], tableOf: (minuteTable: keyof typeof HOURLY_ROLL_UPS) => string): string => `
    select step, counted.* from unnest(
      ${bind(spans.map(({ step }) => step))}::integer[],
      ${bind(spans.map(({ fromMs }) => timeOf(fromMs)))}::timestamptz[],
      ${bind(spans.map(({ toMs }) => timeOf(toMs)))}::timestamptz[]
    ) as span (step, from_time, to_time), lateral (
      select variation, sum(hits), sum(excluded), 0, 0, 0
      from ${relation(scope.schema, tableOf('campaign_minutes'))} where ${inSpan} group by variation
      union all
      select variation, 0, 0, sum(conversions), sum(revenue), sum(revenue_squares)
      from ${relation(scope.schema, tableOf('campaign_goals'))} where ${inSpan} and goal_id = ${goal} group by variation
    ) as counted (variation, visitors, excluded, conversions, revenue, revenue_squares)`;

  const parts = [read(hours, (table) => HOURLY_ROLL_UPS[table]), read(minutes, (table) => table)];
  return query(
    `select step, ${variationSql(scope, bind)} as variation, ${SUM_COUNTS}
     from (${parts.join(' union all ')}) as parts group by 1, 2`,
    values,
  );
}

function timeOf(timeMs: number): string {
  if (Number.isFinite(timeMs)) return new Date(timeMs).toISOString();
  return timeMs < 0 ? '-infinity' : 'infinity';
}
