import type { VNode } from 'preact';
import { change } from '../address';
import type { Report } from '../api/answers';
import { fixed, percent, share } from '../format/numbers';
import { Input } from '../parts/fields';
import { Notice } from '../parts/states';

const METRIC_NAMES = { rate: 'conversion rate', revenuePerVisitor: 'revenue per visitor' };

export function Verdict({ report, weights }: { report: Report; weights?: string }): VNode {
  const { variations, sampleRatio } = report;
  const visitors = variations.reduce((sum, it) => sum + it.visitors, 0);
  const split = (
    <Input
      label="The split that was meant"
      class="inline split"
      value={weights ?? ''}
      placeholder={variations.map(({ variation }) => `${variation}:${fixed(100 / variations.length)}`).join(',')}
      onCommit={(typed) => change({ weights: typed })}
    />
  );
  if (sampleRatio.mismatch) {
    return (
      <Notice tone="warning" title="No verdict: visitors are not split as they should be">
        <p>
          {variations.map((it) => `${it.variation} has ${share(it.visitors, visitors)}`).join(', ')}. That is too far
          from {weights ? 'the split below' : 'an even split'} to be chance, so these figures may mislead. Look for a
          fault in how visitors are assigned or tracked.
        </p>
        {split}
      </Notice>
    );
  }
  const { title, text } = wordsOf(report);
  return (
    <Notice tone={report.winner === null ? 'neutral' : 'good'} title={title}>
      <p>{text}</p>
      {weights && split}
    </Notice>
  );
}

function wordsOf({ winner, control, reason, metric, goal, variations }: Report): { title: string; text: string } {
  const best = variations.find(({ variation }) => variation === winner)?.[metric];
  if (best?.interval) {
    const [low, high] = best.interval.map((end) => percent(end, 0));
    return {
      title: `${winner} beats ${control}`,
      text: `Its ${METRIC_NAMES[metric]} for ${goal} is ${percent(best.lift, 0)} higher, and likely between ${low} and ${high} higher.`,
    };
  }
  const why = reason ?? 'the figures do not tell';
  const looksSure = variations.some((it) => (it[metric].chanceToWin ?? 0) > 0.95);
  const caution = looksSure
    ? ' A high chance to win is not enough: the verdict allows for looking again and again.'
    : '';
  return { title: 'No winner', text: `${why[0].toUpperCase()}${why.slice(1)}.${caution}` };
}
