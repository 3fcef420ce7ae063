import { chiSquareAbove } from './distributions';

/** Low, because it is checked at every look, and an alarm withholds the winner. */
const ALARM_BELOW = 0.001;

export type SampleRatio =
  | { readonly pValue: number; readonly mismatch: boolean }
  | { readonly pValue: null; readonly mismatch: false; readonly reason: string };

/** Pearson's test of whether visitors were split as meant. An empty arm counts: it is the plainest sign of a fault. */
export function sampleRatioOf(arms: readonly { readonly visitors: number; readonly weight: number }[]): SampleRatio {
  const inUse = arms.filter(({ visitors, weight }) => visitors > 0 || weight > 0);
  const allVisitors = inUse.reduce((sum, { visitors }) => sum + visitors, 0);
  const allWeight = inUse.reduce((sum, { weight }) => sum + weight, 0);
  if (allVisitors === 0) return { pValue: null, mismatch: false, reason: 'no visitors yet' };
  if (inUse.length < 2) return { pValue: null, mismatch: false, reason: 'there is only one variation' };

  const chiSquare = inUse.reduce((sum, { visitors, weight }) => {
    const expected = weight === 0 ? 0 : allVisitors * (weight / allWeight);
    return sum + (visitors - expected) ** 2 / expected;
  }, 0);
  const pValue = chiSquareAbove(chiSquare, inUse.length - 1);
  return { pValue, mismatch: pValue < ALARM_BELOW };
}
