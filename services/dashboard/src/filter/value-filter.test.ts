import { narrowed, toggled } from './value-filter';

const EITHER = { or: [{ device: 'phone' }, { country: 'FR' }] };

test.each([
  [undefined, 'DE', { country: 'DE' }],
  [{ country: 'DE' }, 'DE', undefined],
  [{ country: 'FR', device: 'phone' }, 'DE', { and: [{ device: 'phone' }, { country: 'DE' }] }],
  [EITHER, 'DE', { and: [EITHER, { country: 'DE' }] }],
  [{ not: { country: 'FR' } }, 'DE', { and: [{ not: { country: 'FR' } }, { country: 'DE' }] }],
  [{ country: '' }, null, { not: { country: { exists: true } } }],
  [{ country: { exists: false } }, null, undefined],
])('under %j, a click on the country %j gives %j', (where, value, expected) => {
  expect(toggled(JSON.stringify(where), 'country', value)).toBe(JSON.stringify(expected));
});

test('a filter is narrowed to some values in any order alike', () => {
  const expected = { and: [EITHER, { or: [{ path: '/"a' }, { path: '/b' }] }] };
  expect(JSON.parse(narrowed(JSON.stringify(EITHER), 'path', ['/b', '/"a']))).toEqual(expected);
});
