import type { VNode } from 'preact';
import { change } from '../address';
import type { Report } from '../api/answers';
import { counted, fixed, share } from '../format/numbers';
import { Input } from '../parts/fields';
import { Notice } from '../parts/states';
import { chooseVariations } from './variation-choice';
import { wordsOf } from './verdict-words';

/** A variation with less than this share of the visitors is more likely a typing slip than an arm. */
const STRAY_SHARE = 0.01;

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
    const strays = variations.filter((it) => it.visitors > 0 && it.visitors < STRAY_SHARE * visitors);
    const others = variations.filter((it) => !strays.includes(it)).map(({ variation }) => variation);
    return (
      <Notice tone="warning" title="No verdict: visitors are not split as they should be">
        <p>
          {variations.map((it) => `${it.variation} has ${share(it.visitors, visitors)}`).join(', ')}. That is too far
          from {weights ? 'the split below' : 'an even split'} to be chance, so these figures may mislead. Look for a
          fault in how visitors are assigned or tracked.
        </p>
        {strays.length > 0 && others.length > 1 && (
          <button onClick={() => chooseVariations(report, others)}>
            <span class="clipped">
              Leave out {strays.length === 1 ? strays[0].variation : counted(strays.length, 'small variation')}
            </span>
          </button>
        )}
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
