import { compilePipeline, planDifferences } from './index';

const planWith = (field, input = {}) =>
  compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid', ...input },
    fields: { x: field },
    tables: { all: { groupBy: ['x'], window: { tumbling: '1m' }, columns: { events: { count: 'events' } } } },
  });

test.each([
  [{ type: 'text', bucket: 10 }, /Only an integer or a decimal/],
  [{ type: 'integer', bucket: 0 }, /whole number above 0, but is 0/],
  [{ type: 'integer', bucket: -5 }, /whole number above 0/],
  [{ type: 'integer', bucket: 2.5 }, /whole number above 0/],
  [{ type: 'integer', bucket: 'wide' }, /whole number above 0/],
  [{ type: 'decimal', bucket: 1e-9 }, /from 0.000001 up/],
])('%j is refused', (field, message) => {
  expect(() => planWith(field)).toThrow(message);
});

test('a change of bucket is a difference', () => {
  expect(planDifferences(planWith({ type: 'decimal' }), planWith({ type: 'decimal', bucket: 0.5 }))).toEqual([
    'fields.x: was decimal, is decimal in buckets of 0.5',
  ]);
});
