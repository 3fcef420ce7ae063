import assert from 'node:assert';

/** One number for each visitor of an arm, those who did nothing included. With no visitors, the rest means nothing. */
export interface Sample {
  readonly size: number;
  readonly mean: number;
  readonly variance: number;
}

/** Of ones and zeros. */
export function sampleOfRate(size: number, successes: number): Sample {
  const mean = successes / size;
  return { size, mean, variance: mean * (1 - mean) };
}

/**
 * From the exact sum and sum of squares, as decimal text. The variance is the difference of two numbers that may agree
 * in most of their digits, so that is taken in integers. In floats, equal amounts would seem to vary.
 */
export function sampleOfSums(size: number, sum: string, squares: string): Sample {
  const [s, q] = [fractionOf(sum), fractionOf(squares)];
  const spread = BigInt(size) * q.numerator * s.denominator ** 2n - s.numerator ** 2n * q.denominator;
  const variance = size < 2 ? 0 : Number(spread) / Number(q.denominator * s.denominator ** 2n) / (size * (size - 1));
  return { size, mean: Number(sum) / size, variance };
}

function fractionOf(decimal: string): { numerator: bigint; denominator: bigint } {
  assert(/^-?\d+(\.\d+)?$/.test(decimal), `Expected a decimal, but found ${decimal}.`);
  const [whole, places = ''] = decimal.split('.');
  return { numerator: BigInt(whole + places), denominator: 10n ** BigInt(places.length) };
}
