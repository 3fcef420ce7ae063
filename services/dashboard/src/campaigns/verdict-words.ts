import type { Report } from '../api/answers';
import { counted, fixed, percent } from '../format/numbers';

const METRIC_NAMES = { rate: 'conversion rate', revenuePerVisitor: 'revenue per visitor' };
const MAX_EXPLAINED = 3;

/** The verdict of a report whose visitors are split as they should be. */
export function wordsOf(report: Report): { title: string; text: string } {
  const { winner, control, metric, goal, variations } = report;
  const best = variations.find(({ variation }) => variation === winner)?.[metric];
  if (best?.interval) {
    const [low, high] = best.interval.map((end) => percent(end, 0));
    return {
      title: `${winner} beats ${control}`,
      text: `Its ${METRIC_NAMES[metric]} for ${goal} is ${percent(best.lift, 0)} higher, and likely between ${low} and ${high} higher.`,
    };
  }
  // Those that look best are the ones that a reader takes for winners.
  const others = variations
    .filter(({ variation }) => variation !== control)
    .sort((a, b) => (b[metric].lift ?? -1) - (a[metric].lift ?? -1));
  const reasons = others.slice(0, MAX_EXPLAINED).map((it) => whyNotWinner(it, report));
  return { title: 'No winner', text: reasons.join(' ') || 'There is only one variation.' };
}

function whyNotWinner(
  it: Report['variations'][number],
  { control, metric, minConversions, variations }: Report,
): string {
  const { variation: name, standing, [metric]: comparison } = it;
  const { lift, interval, reason } = comparison;
  const isAhead = (lift ?? 0) > 0;
  const size = Math.abs(lift ?? 0);
  const gap = `${name} is ${size < 0.01 ? 'less than 1%' : percent(size, 0)} ${isAhead ? 'ahead' : 'behind'}`;
  if (standing === 'tooFewConversions') {
    const { conversions = 0 } = variations.find(({ variation }) => variation === control) ?? {};
    const lead = lift ? `${gap}, but it is too early to say: it` : name;
    const need = `A verdict needs ${fixed(minConversions)} of each.`;
    return `${lead} has ${counted(it.conversions, 'conversion')} and ${control} has ${fixed(conversions)}. ${need}`;
  }
  if (standing === 'worse') return `${gap}, which is more than chance: ${control} beats it.`;
  if (interval === null) return `${name} cannot be compared with ${control}: ${reason ?? 'the figures do not tell'}.`;
  if (lift === 0) return `${name} is level with ${control}.`;
  if (interval[0] <= 0 && interval[1] >= 0) return `${gap}, which may be chance: its interval includes zero.`;
  return (
    `${gap}, but that may still be chance. Its interval holds for a single look, and the verdict is stricter, as it ` +
    'allows for looking again and again. More visitors will settle it.'
  );
}
