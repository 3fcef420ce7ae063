import { inPageWords } from './page-words';

test.each([
  ['where: there is no field "contry".', 'The filter cannot be used. There is no field "contry".'],
  ['The query was stopped. Narrow from and to.', 'The query was stopped. Narrow the range.'],
  ['Take a longer step, or narrow from and to.', 'Take a longer step, or narrow the range.'],
  ['control: "A" is left out of variations.', 'The variation to compare against cannot be used. "A" is left out.'],
  [
    'Nobody has entered a campaign "x". /v1/campaigns lists those that there are.',
    'Nobody has entered a campaign "x".',
  ],
  ['constructor: as it came', 'constructor: as it came'],
])('%s', (detail, words) => {
  expect(inPageWords(detail)).toBe(words);
});
