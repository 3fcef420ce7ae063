// Inputs and results from the tests of GrowthBook (MIT): packages/stats/tests and packages/back-end/test/stats.test.ts.
import { chanceToWin, effectOf, fixedHorizonTest, sequentialTest } from './effect';
import { sampleOfRate, sampleOfSums } from './sample';
import { sampleRatioOf } from './sample-ratio';

const CONTROL = sampleOfSums(3407, '1396.87', '52377.9767');
const VARIATION = sampleOfSums(3461, '2422.7', '134698.29');
const near = (value) => expect.closeTo(value, 5);
const ratio = (visitors, weights) => sampleRatioOf(visitors.map((n, at) => ({ visitors: n, weight: weights[at] })));

test.each([
  ['relative', 0.70732, 0.37879, [-0.03526, 1.44989], 0.06191],
  ['absolute', 0.29, 0.12478, [0.04538, 0.53462], 0.02016],
])('the t-test of means, %s', (scale, estimate, standardError, interval, pValue) => {
  const effect = effectOf(CONTROL, VARIATION, scale);
  expect(effect).toMatchObject({ estimate: near(estimate), standardError: near(standardError) });
  expect(fixedHorizonTest(effect)).toEqual({ interval: interval.map(near), pValue: near(pValue) });
});

test('the t-test of rates', () => {
  const effect = effectOf(sampleOfRate(28, 14), sampleOfRate(30, 16), 'relative');
  expect(effect.estimate).toEqual(near(0.06667));
  expect(fixedHorizonTest(effect)).toEqual({ interval: [-0.47767, 0.61101].map(near), pValue: near(0.80707) });
});

test.each([
  [5000, sampleOfRate(3000, 1396), sampleOfRate(3461, 2422), 0.50386, [0.40098, 0.60675]],
  [1000, sampleOfSums(3000, '1396.87', '52377.9767'), VARIATION, 0.50336, [-0.55844, 1.56516]],
])('the sequential test tuned for %i', (size, control, variation, lift, interval) => {
  const effect = effectOf(control, variation, 'relative');
  expect(effect.estimate).toEqual(near(lift));
  expect(sequentialTest(effect, size).interval).toEqual(interval.map(near));
});

test.each([
  ['rates', sampleOfRate(100, 49), sampleOfRate(100, 51), 0.04082, 0.14725, 0.60918],
  ['means', sampleOfSums(10, '100', '1002.25'), sampleOfSums(10, '105', '1111.5'), 0.05, 0.03572, 0.91923],
])('the chance to win, of %s', (_, control, variation, lift, standardError, chance) => {
  const effect = effectOf(control, variation, 'relative');
  expect(effect).toMatchObject({ estimate: near(lift), standardError: near(standardError) });
  expect(chanceToWin(effect)).toEqual(near(chance));
});

test.each([
  [[1000, 1200], [50, 50], 0.000020079, true],
  [[310, 98], [75, 25], 0.647434186, false],
  [[0, 10, 10], [34, 33, 33], 0.005790624, false],
  [[500, 500, 600], [34, 33, 33], 0.000592638, true],
])('the sample ratio of %j at %j', (visitors, weights, pValue, mismatch) => {
  expect(ratio(visitors, weights)).toEqual({ pValue: expect.closeTo(pValue, 9), mismatch });
});
