import { type Arm, effectOn, type Metric } from './comparison';
import { ALPHA, type Effect, type Scale, sequentialTest } from './effect';
import { holmAdjusted } from './holm';
import type { SampleRatio } from './sample-ratio';

export interface WinnerRules {
  readonly metric: Metric;
  readonly scale: Scale;
  /** That the control and a variation each need. With fewer, the normal approximation cannot be trusted. */
  readonly minConversions: number;
  /** The visitors, of the control and one variation together, at which the sequential test is keenest. */
  readonly plannedVisitors: number;
}

export const DEFAULT_WINNER_RULES: WinnerRules = {
  metric: 'rate',
  scale: 'relative',
  minConversions: 25,
  plannedVisitors: 5000,
};

export interface Outcome {
  readonly winner: string | null;
  /** Why there is no winner; null if there is one. */
  readonly reason: string | null;
}

/** Where a variation stands against the control. The last three say why it was not tested. */
export const STANDINGS = ['better', 'worse', 'undecided', 'withheld', 'tooFewConversions', 'incomparable'] as const;

export interface Judgement {
  readonly variation: string;
  readonly standing: (typeof STANDINGS)[number];
  /** Only if it was tested. */
  readonly lift?: number;
}

/** Judges each of `others`. Reports are looked at again and again, so the test is the sequential one. */
export function judge(control: Arm, others: readonly Arm[], ratio: SampleRatio, rules: WinnerRules): Judgement[] {
  const effects = others.map((arm): Effect | Judgement['standing'] => {
    if (ratio.mismatch) return 'withheld';
    if (Math.min(arm.conversions, control.conversions) < rules.minConversions) return 'tooFewConversions';
    const effect = effectOn(rules.metric, control, arm, rules.scale);
    return 'reason' in effect ? 'incomparable' : effect;
  });
  // Variations that cannot be tested yet still count towards the correction: they will have their chance.
  const pValues = holmAdjusted(
    effects.map((effect) => (typeof effect === 'string' ? 1 : sequentialTest(effect, rules.plannedVisitors).pValue)),
  );
  return effects.map((effect, at) => {
    const { variation } = others[at];
    if (typeof effect === 'string') return { variation, standing: effect };
    const standing = pValues[at] >= ALPHA ? 'undecided' : effect.estimate > 0 ? 'better' : 'worse';
    return { variation, standing, lift: effect.estimate };
  });
}

/** The best variation that beats the control. */
export function winnerOf(control: Arm, others: readonly Arm[], ratio: SampleRatio, rules: WinnerRules): Outcome {
  const judgements = judge(control, others, ratio, rules);
  const [best] = judgements.filter((it) => it.standing === 'better').sort((a, b) => Number(b.lift) - Number(a.lift));
  if (best !== undefined) return { winner: best.variation, reason: null };

  const none = (reason: string): Outcome => ({ winner: null, reason });
  const areAll = (...standings: Judgement['standing'][]): boolean =>
    judgements.every(({ standing }) => standings.includes(standing));
  if (others.length === 0) return none('there is only one variation');
  if (ratio.mismatch) return none('sample ratio mismatch: visitors are not split as the weights say');
  if (areAll('tooFewConversions')) return none('not enough conversions yet');
  if (areAll('tooFewConversions', 'incomparable'))
    return none(`no variation can be compared with the control on ${rules.metric}`);
  return none(areAll('worse') ? 'the control beats every variation' : 'no variation beats the control yet');
}
