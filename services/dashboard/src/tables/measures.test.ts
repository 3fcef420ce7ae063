import { changeOf, groupsOf, measureOf, quantitiesOf, writerOf } from './measures';

const count = (name) => ({ name, type: 'integer', aggregate: 'events' });
const columns = [
  count('events'),
  count('page_views'),
  { name: 'landing', type: 'text', aggregate: 'first' },
  { name: 'revenue', type: 'decimal', aggregate: 'sum' },
];
const SESSIONS = { everyMs: null, overlaps: false, visitorKey: 'uuid', groupBy: ['uuid'], columns };
const ROW = { _rows: 8, _bounces: 3, events: 0, page_views: 20, revenue: '12345678901234567.891' };

test.each([
  [{}, 'Sessions', '8'],
  [{ column: '_bounces', per: '_rows' }, 'Bounce rate', '37.5%'],
  [{ column: 'page_views', per: '_rows' }, 'page_views per session', '2.50'],
  [{ column: 'page_views', per: 'events' }, 'page_views per events', '–'],
  [{ column: 'revenue', per: 'gone' }, 'revenue', '12,345,678,901,234,567.89'],
])('%j of sessions is %s: %s', (params, label, written) => {
  const measure = measureOf(SESSIONS, params);
  expect([measure.label, writerOf(measure, [ROW])(ROW)]).toEqual([label, written]);
});

test.each([
  [105, 70, false, '▲ 50.0%'],
  [-1, -2, false, '▲ 50.0%'],
  [3, 0, false, '▲'],
  [100_000, 100_001, false, '▼ <0.1%'],
  [0.25, 0, true, '▲ 25.0 points'],
  [0.27651, 0.27649, true, '▲ <0.1 points'],
  [0.02, 0.0203, true, '▼ 0.03 points'],
  [7, 7, false, 'No change'],
])('the change to %d from %d', (is, was, isPercentage, written) => {
  expect(changeOf(is, was, isPercentage)).toBe(written);
});

test('only sessions are called so, and only a row of one visitor is split by its values', () => {
  const labels = (table) => quantitiesOf({ ...SESSIONS, ...table }).map(({ label }) => label);
  expect(labels({ overlaps: true })).toEqual(['events', 'page_views', 'revenue', 'Rows']);
  expect(labels({ columns: [count('orders')] })).toEqual(['Sessions', 'orders']);
  expect(groupsOf(SESSIONS)).toEqual(['landing', 'uuid']);
  expect(groupsOf({ ...SESSIONS, visitorKey: null, groupBy: ['path'] })).toEqual(['path']);
});
