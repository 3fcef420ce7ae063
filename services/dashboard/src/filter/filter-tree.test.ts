import { readFilter, writeFilter } from './filter-tree';

test.each([
  [{ country: 'DE' }],
  [{ not: { 'query.utm_source': { exists: true } } }],
  [{ and: [{ is: 'paid' }, { not: { or: [{ url: { contains: '/a' } }, { revenue: { gte: '0.10' } }] } }] }],
  [{ not: { not: { country: 'DE' } } }, { country: 'DE' }],
  [{ country: ['DE', 'FR'] }, { or: [{ country: 'DE' }, { country: 'FR' }] }],
  [{ not: { url: { exists: false } } }, { url: { exists: true } }],
  [
    { member: true, x: { gt: 1, lt: 5 } },
    { and: [{ member: 'true' }, { and: [{ x: { gt: '1' } }, { x: { lt: '5' } }] }] },
  ],
])('%j means the same after a trip through the builder', (...[predicate, rewritten = predicate]) => {
  expect(JSON.parse(writeFilter(readFilter(JSON.stringify(predicate))))).toEqual(rewritten);
});

test.each([undefined, '{', 'null', '{"and":1}', '{"not":{"or":[]}}'])('%s gives no filter', (json) => {
  expect(writeFilter(readFilter(json))).toBeUndefined();
});
