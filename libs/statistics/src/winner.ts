import { type Arm, effectOn, type Metric } from './comparison';
import { ALPHA, type Scale, sequentialTest } from './effect';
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

/** The best variation that beats the control. Reports are looked at again and again, so the test is the sequential one. */
export function winnerOf(control: Arm, others: readonly Arm[], ratio: SampleRatio, rules: WinnerRules): Outcome {
  const none = (reason: string): Outcome => ({ winner: null, reason });
  if (others.length === 0) return none('there is only one variation');
  if (ratio.mismatch) return none('sample ratio mismatch: visitors are not split as the weights say');
  const ready = others.filter((arm) => Math.min(arm.conversions, control.conversions) >= rules.minConversions);
  if (ready.length === 0) return none('not enough conversions yet');

  const effects = ready.map((arm) => ({ ...arm, ...effectOn(rules.metric, control, arm, rules.scale) }));
  const tested = effects.filter((effect) => 'estimate' in effect);
  if (tested.length === 0) return none(`no variation can be compared with the control on ${rules.metric}`);

  // Variations that cannot be tested yet still count towards the correction: they will have their chance.
  const untested = Array<number>(others.length - tested.length).fill(1);
  const pValues = holmAdjusted([...tested.map((it) => sequentialTest(it, rules.plannedVisitors).pValue), ...untested]);
  const differing = tested.filter((_, index) => pValues[index] < ALPHA).sort((a, b) => b.estimate - a.estimate);
  if (differing.length > 0 && differing[0].estimate > 0) return { winner: differing[0].variation, reason: null };
  return none(
    differing.length === others.length ? 'the control beats every variation' : 'no variation beats the control yet',
  );
}
