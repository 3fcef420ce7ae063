// How a variation differs from the control, and three ways to judge that. The formulas are those of GrowthBook's gbstats.
import { normalBelow, studentBeyond, studentCritical } from './distributions';
import type { Sample } from './sample';

/** Intervals are at 95%. */
export const ALPHA = 0.05;

/** A relative effect is a share of the control's mean; an absolute one is in the metric's own unit. */
export type Scale = 'relative' | 'absolute';

export interface Effect {
  readonly estimate: number;
  readonly standardError: number;
  /** By Welch and Satterthwaite. */
  readonly degreesOfFreedom: number;
  /** Of both samples together. */
  readonly size: number;
}

export interface Verdict {
  readonly interval: [low: number, high: number];
  /** Two-sided. */
  readonly pValue: number;
}

/** Both samples must vary, and for a relative effect the control's mean must not be zero. */
export function effectOf(a: Sample, b: Sample, scale: Scale): Effect {
  const [noiseA, noiseB] = [a.variance / a.size, b.variance / b.size];
  const shared = {
    degreesOfFreedom: (noiseA + noiseB) ** 2 / (noiseA ** 2 / (a.size - 1) + noiseB ** 2 / (b.size - 1)),
    size: a.size + b.size,
  };
  if (scale === 'absolute') return { estimate: b.mean - a.mean, standardError: Math.sqrt(noiseA + noiseB), ...shared };
  // Dividing by the magnitude keeps a rise positive when refunds have left the control below zero.
  const unit = Math.abs(a.mean);
  const standardError = Math.sqrt(noiseB + noiseA * (b.mean / a.mean) ** 2) / unit;
  return { estimate: (b.mean - a.mean) / unit, standardError, ...shared };
}

/** Welch's t-test. It holds only for one look, at a sample size that was chosen beforehand. */
export function fixedHorizonTest({ estimate, standardError, degreesOfFreedom }: Effect): Verdict {
  const halfWidth = standardError * studentCritical(ALPHA, degreesOfFreedom);
  return {
    interval: [estimate - halfWidth, estimate + halfWidth],
    pValue: studentBeyond(estimate / standardError, degreesOfFreedom),
  };
}

/** An asymptotic confidence sequence. It holds however often one looks, and is tightest near `tunedForSize`. */
export function sequentialTest({ estimate, standardError, size }: Effect, tunedForSize: number): Verdict {
  const information = (size * (-2 * Math.log(ALPHA) + Math.log(1 - 2 * Math.log(ALPHA)))) / tunedForSize;
  const k = information + 1;
  const halfWidth = standardError * Math.sqrt((2 * k * Math.log(Math.sqrt(k) / ALPHA)) / information);
  return {
    interval: [estimate - halfWidth, estimate + halfWidth],
    pValue: Math.min(1, Math.sqrt(k) * Math.exp((-information * (estimate / standardError) ** 2) / (2 * k))),
  };
}

/** The chance that the true effect is above zero, under a normal prior around zero. An infinitely wide one is flat. */
export function chanceToWin({ estimate, standardError }: Effect, priorDeviation = Infinity): number {
  return normalBelow(estimate / standardError / Math.hypot(1, standardError / priorDeviation));
}
