import { compilePipeline, eventKeysOf, planDifferences } from './index';

const planWith = (field, input = {}) =>
  compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid', ...input },
    fields: { it: { type: 'text', ...field }, page: { type: 'text', from: 'context.page' } },
    tables: { all: { groupBy: ['it'], window: { tumbling: '1m' }, columns: { events: { count: 'events' } } } },
  });

test.each([
  [{ derive: 'browser' }, { from: 'user_agent' }],
  [{ derive: 'path', from: 'page' }, { from: 'context.page' }],
  [{ derive: 'traffic_type' }, { from: 'referrer', pageFrom: 'url' }],
  [
    { derive: 'traffic_type', from: 'url' },
    { from: 'referrer', pageFrom: 'url' },
  ],
  [
    { derive: 'traffic_type', from: 'ref', url: 'page' },
    { from: 'ref', pageFrom: 'context.page' },
  ],
  [
    { derive: 'traffic_type', from: 'href', referrer: 'ref' },
    { from: 'ref', pageFrom: 'href' },
  ],
])('%j reads %j', (field, sources) => {
  const plan = planWith(field);
  expect(plan.fields[1]).toEqual({ name: 'it', type: 'text', derive: field.derive, ...sources });
  expect(eventKeysOf(plan)).toEqual(expect.arrayContaining(Object.values(sources)));
});

test.each([
  [{ derive: 'browsr' }, {}, /Did you mean "browser"/],
  [{ derive: 'query' }, {}, /must be map/],
  [{ derive: 'host', url: 'href' }, {}, /Only traffic_type/],
  [{ derive: 'traffic_type', from: 'href' }, {}, /Say which/],
  [{ derive: 'host' }, { visitor: 'it' }, /visitor cannot be derived/],
  [{ derive: 'host' }, { id: 'it' }, /id must differ/],
])('%j with %j is refused', (field, input, message) => {
  expect(() => planWith(field, input)).toThrow(message);
});

test('a change to what is derived, or from what, is a difference', () => {
  expect(planDifferences(planWith({ from: 'url' }), planWith({ derive: 'host' }))).toEqual([
    'fields.it: was text from url, is text derived as host from url',
  ]);
  expect(
    planDifferences(planWith({ derive: 'traffic_type' }), planWith({ derive: 'traffic_type', url: 'href' })),
  ).toEqual([
    'fields.it: was text derived as traffic_type from referrer and url, is text derived as traffic_type from referrer and href',
  ]);
});
