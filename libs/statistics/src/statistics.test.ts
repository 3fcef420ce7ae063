import { SeededRandom } from '@windrow/runtime';
import fc from 'fast-check';
import { compare } from './comparison';
import { studentBeyond } from './distributions';
import { chanceToWin, sequentialTest } from './effect';
import { holmAdjusted } from './holm';
import { sampleOfSums } from './sample';
import { sampleRatioOf } from './sample-ratio';
import { DEFAULT_WINNER_RULES, winnerOf } from './winner';

const RELATIVE = { scale: 'relative' };
const arm = (variation, visitors, conversions, revenue = '0', revenueSquares = '0') => {
  return { variation, visitors, conversions, revenue, revenueSquares };
};
const ratio = (visitors, weights = []) =>
  sampleRatioOf(visitors.map((count, at) => ({ visitors: count, weight: weights[at] ?? 1 })));
const outcome = ([control, ...others], rules = {}) =>
  winnerOf(control, others, ratio([control, ...others].map(({ visitors }) => visitors)), {
    ...DEFAULT_WINNER_RULES,
    ...rules,
  });

test('tiny tails keep their digits, and those too small for a double are zero', () => {
  // With two degrees of freedom, both distributions have closed forms.
  expect(ratio([0, 100, 100]).pValue / Math.exp(-50)).toBeCloseTo(1, 12);
  expect(studentBeyond(1e12, 2) / 1e-24).toBeCloseTo(1, 9);
  expect(ratio([0, 1e6])).toEqual({ pValue: 0, mismatch: true });
});

test('a perfect split of many arms raises no alarm, though rounding leaves a chi-square just above zero', () => {
  for (let arms = 2; arms <= 100; arms++) expect(ratio(Array(arms).fill(1000)).pValue).toBeCloseTo(1, 9);
});

test('a sample ratio needs visitors and two arms; one of weight zero must stay empty', () => {
  expect(ratio([0, 0])).toEqual({ pValue: null, mismatch: false, reason: 'no visitors yet' });
  expect(ratio([7])).toEqual({ pValue: null, mismatch: false, reason: 'there is only one variation' });
  expect(ratio([50, 50, 0], [1, 1, 0])).toEqual({ pValue: 1, mismatch: false });
  expect(ratio([50, 50, 1], [1, 1, 0])).toEqual({ pValue: 0, mismatch: true });
});

test('the variance is exact where floats would cancel', () => {
  expect(sampleOfSums(3, '0.3', '0.03').variance).toBe(0);
  expect(sampleOfSums(3, '3000000003', '3000000006000000005').variance).toBe(1);
});

test('a rise from a negative mean is a positive lift', () => {
  const [control, variation] = [arm('A', 2, 2, '-4', '10'), arm('B', 2, 1, '-2', '4')];
  expect(compare(control, variation, 'revenuePerVisitor', RELATIVE)).toMatchObject({ mean: -1, lift: 0.5 });
});

test.each([
  ['rate', arm('A', 1, 1), arm('B', 0, 0), null, 'this variation has no visitors'],
  ['rate', arm('A', 0, 0), arm('B', 4, 1), 0.25, 'the control has no visitors'],
  ['rate', arm('A', 4, 0), arm('B', 4, 1), 0.25, 'the control has no conversions'],
  ['rate', arm('A', 4, 1), arm('B', 4, 0), 0, 'this variation has no conversions'],
  ['rate', arm('A', 1, 1), arm('B', 4, 1), 0.25, 'the control has only one visitor'],
  ['rate', arm('A', 4, 1), arm('B', 4, 4), 1, 'all visitors of this variation have the same conversions'],
  ['rate', arm('A', 4, 1), arm('A', 4, 1), 0.25, 'this is the control'],
  ['revenuePerVisitor', arm('A', 4, 2, '0', '50'), arm('B', 4, 1, '2', '4'), 0.5, 'the control has no revenue'],
])('%s of %j and %j is null with a reason', (metric, control, variation, mean, reason) => {
  const nulls = { lift: null, interval: null, pValue: null, chanceToWin: null };
  expect(compare(control, variation, metric, RELATIVE)).toEqual({ mean, ...nulls, reason });
});

test('any arms give finite figures whose interval agrees with the p-value, or a reason', () => {
  const count = fc.oneof(fc.nat(4), fc.nat(1000), fc.nat(1e9));
  const price = fc.oneof(fc.bigInt(-3n, 3n), fc.bigInt(-(10n ** 12n), 10n ** 12n));
  const arms = (name) =>
    fc.tuple(count, count, price).map(([buyers, rest, paid]) => {
      return arm(name, buyers + rest, buyers, String(paid * BigInt(buyers)), String(paid ** 2n * BigInt(buyers)));
    });
  const [metrics, scales] = [fc.constantFrom('rate', 'revenuePerVisitor'), fc.constantFrom('relative', 'absolute')];
  fc.assert(
    fc.property(arms('A'), arms('B'), metrics, scales, (control, variation, metric, scale) => {
      const { lift, interval, pValue, chanceToWin, reason } = compare(control, variation, metric, { scale });
      if (lift === null) return reason.length > 0;
      const excludesZero = interval[0] > 0 || interval[1] < 0;
      return [lift, ...interval, pValue, chanceToWin].every(Number.isFinite) && excludesZero === pValue < 0.05;
    }),
    { numRuns: 3000, seed: 1 },
  );
});

test('the sequential p-value is 0.05 just where the interval touches zero', () => {
  const effect = { estimate: 0, standardError: 0.1, size: 8000 };
  const [, estimate] = sequentialTest(effect, 5000).interval;
  expect(sequentialTest({ ...effect, estimate }, 5000).pValue).toBeCloseTo(0.05, 12);
});

test('a normal prior as wide as the error halves both the estimate and its variance', () => {
  // The posterior has the mean 0.3 and the deviation 0.3 / √2, and Φ(√2) = (1 + erf 1) / 2.
  expect(chanceToWin({ estimate: 0.6, standardError: 0.3 }, 0.3)).toBeCloseTo(0.92135, 5);
});

test("Holm's correction steps down, and never lets a larger p-value overtake a smaller", () => {
  expect(holmAdjusted([0.04, 0.01, 0.03, 0.9])).toEqual([0.09, 0.04, 0.09, 0.9]);
});

describe('the winner', () => {
  const control = arm('A', 10_000, 1000);

  test('is the best of those that beat the control', () => {
    const arms = [control, arm('B', 10_000, 1300), arm('C', 10_000, 1400), arm('D', 10_000, 3)];
    expect(outcome(arms)).toEqual({ winner: 'C', reason: null });
  });

  test('must be clearer the more variations there are', () => {
    expect(outcome([control, arm('B', 10_000, 1150)]).winner).toBe('B');
    expect(outcome([control, arm('B', 10_000, 1150), arm('C', 10_000, 1000), arm('D', 10_000, 9)]).winner).toBeNull();
  });

  test('is not declared on a fixed-horizon p-value alone', () => {
    expect(compare(control, arm('B', 10_000, 1100), 'rate', RELATIVE).pValue).toBeLessThan(0.05);
    expect(outcome([control, arm('B', 10_000, 1100)]).reason).toBe('no variation beats the control yet');
  });

  test('follows the metric asked for', () => {
    const arms = [arm('A', 10_000, 1000, '10000', '100000'), arm('B', 10_000, 500, '25000', '1250000')];
    expect(outcome(arms).reason).toBe('the control beats every variation');
    expect(outcome(arms, { metric: 'revenuePerVisitor' }).winner).toBe('B');
  });

  test.each([
    [[control], {}, /only one variation/],
    [[control, arm('B', 9000, 2000)], {}, /sample ratio mismatch/],
    [[arm('A', 1000, 24), arm('B', 1000, 500)], {}, /not enough conversions yet/],
    [[control, arm('B', 10_000, 2000)], { metric: 'revenuePerVisitor' }, /no variation can be compared/],
  ])('is withheld from %j', (arms, rules, reason) => {
    expect(outcome(arms, rules)).toEqual({ winner: null, reason: expect.stringMatching(reason) });
  });

  test('is found among equal arms in under 5% of campaigns, though each is looked at 50 times', () => {
    const random = new SeededRandom(1);
    const fooled = Array.from({ length: 200 }).filter(() => {
      const arms = ['A', 'B', 'C'].map((name) => arm(name, 0, 0));
      return Array.from({ length: 50 }).some(() => {
        for (const it of arms) {
          it.visitors += 100;
          for (let visitor = 0; visitor < 100; visitor++) it.conversions += Number(random.chance(0.2));
        }
        return outcome(arms).winner !== null;
      });
    });
    expect(fooled.length).toBeLessThan(10);
  });
});
