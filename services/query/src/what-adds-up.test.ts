import { relationsOf } from '@windrow/operators';
import { compilePipeline, evolvePlan } from '@windrow/pipeline';
import { whyNotMerged } from './what-adds-up';

const dayOf = (day) => Date.UTC(2026, 0, day);
const planOf = (window) =>
  compilePipeline({
    name: 'shop',
    input: { topics: ['clicks'], visitor: 'uuid' },
    tables: { pages: { groupBy: [], window, columns: { views: { count: 'events' } } } },
  });

test('a table that once had hopping windows adds up again after the change', () => {
  const { plan } = evolvePlan(planOf({ hopping: '2h', every: '1h' }), planOf({ tumbling: '1h' }), 2, dayOf(5) + 1);
  const [{ windowed }] = relationsOf(plan);
  const whyNotOn = (day) =>
    whyNotMerged(windowed.shape.columns[0].kind, {
      ...windowed.windowing.fit([dayOf(day), dayOf(day + 1)]),
      straddles: false,
      acrossFields: [],
    });
  expect([4, 5, 6].map(whyNotOn)).toEqual([
    expect.stringMatching(/overlap/),
    expect.stringMatching(/overlap/),
    undefined,
  ]);
});
