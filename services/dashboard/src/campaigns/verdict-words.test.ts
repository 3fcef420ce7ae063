import { wordsOf } from './verdict-words';

const control = { variation: 'A', conversions: 13, standing: null, rate: { lift: null } };

test.each([
  [
    'tooFewConversions',
    0.46,
    [0.02, 0.9],
    /^B is 46% ahead, but it is too early.* 19 conversions and A has 13. .* 25 of/,
  ],
  ['tooFewConversions', null, null, /^B has 19 conversions and A has 13/],
  ['undecided', 0.46, [0.02, 0.9], /^B is 46% ahead, but that may still be chance.* looking again and again/],
  ['undecided', -0.05, [-0.2, 0.1], /^B is 5% behind, which may be chance: its interval includes zero/],
  ['undecided', 0.004, [-0.2, 0.2], /^B is less than 1% ahead/],
  ['worse', -0.3, [-0.4, -0.2], /^B is 30% behind, which is more than chance: A beats it/],
  ['incomparable', null, null, /^B cannot be compared with A: the control has no revenue/],
])('no winner, with B %s at a lift of %j, has its reason', (standing, lift, interval, text) => {
  const rate = { lift, interval, reason: 'the control has no revenue' };
  const variations = [control, { variation: 'B', conversions: 19, standing, rate }];
  expect(wordsOf({ winner: null, control: 'A', metric: 'rate', minConversions: 25, variations })).toEqual({
    title: 'No winner',
    text: expect.stringMatching(text),
  });
});
