import { evolvePlan } from './evolve-plan';
import { parsePipeline, planDifferences } from './index';

const TEXT = `name: shop
input: { topics: [a, b], visitor: uuid }
fields: { url: text, items: integer }
predicates: { big: { items: { gt: 5 } }, a: { url: a } }
tables:
  visits:
    groupBy: [uuid, url]
    window: { session: 30m }
    where: { url: [x, y], items: 1 }
    columns: { views: { count: events }, bought: { sum: items } }
`;
const STORED = parsePipeline(TEXT, 'shop.yaml');
const differencesAfter = (was, is) => planDifferences(STORED, parsePipeline(TEXT.replace(was, is), 'shop.yaml'));

test('a plan whose keys were reordered in storage is the same plan', () => {
  const reordered = JSON.parse(JSON.stringify(STORED), (_, value) =>
    typeof value === 'object' && !Array.isArray(value) ? Object.fromEntries(Object.entries(value).reverse()) : value,
  );
  expect(planDifferences(reordered, STORED)).toEqual([]);
});

test.each([
  ['30m', '1800s'],
  ['[a, b]', '[b, a]'],
  ['url: text, items: integer', 'items: integer, url: { type: text, from: url }'],
  ['url: [x, y], items: 1', 'items: [1], url: [y, x]'],
])('%s means the same as %s', (was, is) => {
  expect(differencesAfter(was, is)).toEqual([]);
});

test.each([
  ['30m', '10m', ['tables.visits.window: was session 30m, is session 10m']],
  ['30m', '30m, grace: 5s', ['tables.visits.window.grace: was 1m, is 5s']],
  ['[uuid, url]', '[url, uuid]', ['tables.visits.groupBy: was [uuid, url], is [url, uuid]']],
  ['visits', 'stays', ['tables.visits: was removed', 'tables.stays: is new']],
  ['sum', 'max', ['tables.visits.columns.bought: was sum of items, is max of items']],
  ['gt', 'gte', ['predicates.big: was (items is above 5), is (items is at least 5)']],
  ['url: text', 'url: { type: text, default: / }', ['fields.url: was text, is text with default "/"']],
  [/(views.*), (bought.*) }/, '$2, $1 }', ['tables.visits.columns: the order was views, bought, is bought, views']],
])('%s changed to %j is reported', (was, is, differences) => {
  expect(differencesAfter(was, is)).toEqual(differences);
});

test('a setting that no outline mentions is still a difference', () => {
  const tables = STORED.tables.map((table) => ({ ...table, window: { ...table.window, offsetMs: 1 } }));
  expect(planDifferences(STORED, { ...STORED, tables })).toEqual(['tables: was changed']);
});

test('what a plan remembers of its past is no difference', () => {
  const { plan } = evolvePlan(
    parsePipeline(TEXT.replace('30m', '10m').replace('views', 'hits'), 'shop.yaml'),
    STORED,
    2,
    1e12,
  );
  expect([plan.leftovers.length, plan.tables[0].past.window.shapes.length]).toEqual([1, 1]);
  expect(planDifferences(plan, STORED)).toEqual([]);
});

test('a plan that does not name partitions agrees with any count', () => {
  const [four, eight] = [4, 8].map((partitions) => ({ ...STORED, partitions }));
  expect([planDifferences(four, STORED), planDifferences(STORED, four)]).toEqual([[], []]);
  expect(planDifferences(four, eight)).toEqual(['partitions: was 4, is 8']);
});
