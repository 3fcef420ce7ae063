import type { SampledKey } from './key-census';
import { ownName } from './key-names';
import { typeOf } from './key-values';

const MAX_MEASURES = 3;
const ADDS_UP = /(^|_)(revenue|amount|price|total|value|cost|spend|spent|quantity|qty|count|bytes|clicks|views)($|_)/;
const HAS_A_MEAN =
  /(^|_)(duration|latency|elapsed|time|ms|msec|millis|secs?|seconds|minutes|size|length|score|rating|age|items|weight|distance|depth)($|_)/;
const IS_AN_OUTCOME = /^(is|has)_|^(click|clicked|conversion|converted|purchased|visit)$/;
const IS_A_POSITION = /(^|_)(lat|latitude|lon|lng|long|longitude|x|y|offset|index|rate|width|height)($|_)/;

export interface MeasureGuess {
  readonly key: SampledKey;
  readonly aggregate: 'sum' | 'mean';
}

/** Sums first. `isKnown` says that a known shape vouches for all these keys. */
export function guessMeasures(keys: readonly SampledKey[], isKnown: boolean): MeasureGuess[] {
  const rank = ({ key, aggregate }: MeasureGuess): number =>
    Number(aggregate === 'sum') + Number(ownName(key).includes('revenue'));
  return keys
    .filter((key) => typeOf(key) === 'integer' || typeOf(key) === 'decimal')
    .flatMap((key) => {
      const aggregate = aggregateOf(key) ?? (isKnown ? 'mean' : undefined);
      return aggregate === undefined ? [] : { key, aggregate };
    })
    .sort((a, b) => rank(b) - rank(a))
    .slice(0, MAX_MEASURES);
}

/** A whole number may be a code, such as `os: 13`, so it is a quantity only by its name. A fraction is no code. */
function aggregateOf(key: SampledKey): MeasureGuess['aggregate'] | undefined {
  const name = ownName(key);
  // PostHog's own properties describe the browser and the library.
  if (IS_A_POSITION.test(name) || key.steps.at(-1)?.startsWith('$')) return undefined;
  const isFlag = [...key.values.keys()].every((value) => value === '0' || value === '1');
  if (ADDS_UP.test(name) || (isFlag && IS_AN_OUTCOME.test(name))) return 'sum';
  return HAS_A_MEAN.test(name) || (key.kinds.has('decimal') && !/(^|_)(os|v|ver|density)$/.test(name))
    ? 'mean'
    : undefined;
}
