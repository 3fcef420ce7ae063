import { chanceToWin, type Effect, effectOf, fixedHorizonTest, type Scale } from './effect';
import { type Sample, sampleOfRate, sampleOfSums } from './sample';

/** What is known of one variation, for one goal. */
export interface Arm {
  readonly variation: string;
  readonly visitors: number;
  /** Visitors who converted. */
  readonly conversions: number;
  /** Exact decimals: the sum of each visitor's revenue, and of its square. */
  readonly revenue: string;
  readonly revenueSquares: string;
}

export type Metric = 'rate' | 'revenuePerVisitor';

export interface ComparisonOptions {
  readonly scale: Scale;
  /** Of a normal prior on the effect, for `chanceToWin`. Without it the prior is flat. */
  readonly priorDeviation?: number;
}

/** One metric of one arm, against the control. Whatever is undefined is null, and `reason` says why. */
export interface Comparison {
  readonly mean: number | null;
  readonly lift: number | null;
  readonly interval: [low: number, high: number] | null;
  readonly pValue: number | null;
  readonly chanceToWin: number | null;
  readonly reason?: string;
}

interface MetricRules {
  sampleOf(arm: Arm): Sample;
  /** What an arm lacks when its mean is zero. */
  readonly measures: string;
}

const METRICS: Record<Metric, MetricRules> = {
  rate: { sampleOf: (arm) => sampleOfRate(arm.visitors, arm.conversions), measures: 'conversions' },
  revenuePerVisitor: {
    sampleOf: (arm) => sampleOfSums(arm.visitors, arm.revenue, arm.revenueSquares),
    measures: 'revenue',
  },
};

export function meanOf(arm: Arm, metric: Metric): number | null {
  return arm.visitors === 0 ? null : METRICS[metric].sampleOf(arm).mean;
}

export function compare(control: Arm, arm: Arm, metric: Metric, options: ComparisonOptions): Comparison {
  const mean = meanOf(arm, metric);
  const effect = effectOn(metric, control, arm, options.scale);
  if ('reason' in effect) return { mean, lift: null, interval: null, pValue: null, chanceToWin: null, ...effect };
  return {
    mean,
    lift: effect.estimate,
    ...fixedHorizonTest(effect),
    chanceToWin: chanceToWin(effect, options.priorDeviation),
  };
}

/** The effect, or why there is none to speak of. */
export function effectOn(metric: Metric, control: Arm, arm: Arm, scale: Scale): Effect | { readonly reason: string } {
  const { sampleOf, measures } = METRICS[metric];
  const [a, b] = [sampleOf(control), sampleOf(arm)];
  const faultOf = (who: string, { size, mean, variance }: Sample, isDivisor: boolean): string | undefined => {
    if (size === 0) return `${who} has no visitors`;
    if (mean === 0 && (isDivisor || variance <= 0)) return `${who} has no ${measures}`;
    if (size === 1) return `${who} has only one visitor`;
    return variance <= 0 ? `all visitors of ${who} have the same ${measures}` : undefined;
  };
  if (b.size === 0) return { reason: 'this variation has no visitors' };
  if (arm.variation === control.variation) return { reason: 'this is the control' };
  const reason = faultOf('the control', a, scale === 'relative') ?? faultOf('this variation', b, false);
  return reason === undefined ? effectOf(a, b, scale) : { reason };
}
