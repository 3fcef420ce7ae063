import { helperName } from '@windrow/aggregates';
import { UsageError } from '@windrow/runtime';
import fc from 'fast-check';
import { compilePipeline, eventKeysOf } from './index';

const TABLE = { groupBy: ['url'], window: { tumbling: '1m' }, columns: { views: { count: 'events' } } };
const INPUT = { topics: ['clicks'], visitor: 'uuid' };
const CAMPAIGNS = { exposure: { event: 'seen' }, conversion: { event: 'bought' } };
const FIELDS = { url: 'text', revenue: 'decimal', member: 'boolean', query: 'map' };

const pipeline = (changes) => ({ name: 'shop', input: INPUT, fields: FIELDS, tables: { pages: TABLE }, ...changes });
const table = (changes) => pipeline({ tables: { pages: { ...TABLE, ...changes } } });
const window = (definition) => table({ window: definition });
const column = (definition, name = 'views') => table({ columns: { [name]: definition } });
const field = (name, definition) => pipeline({ fields: { ...FIELDS, [name]: definition } });
const input = (changes) => pipeline({ input: { ...INPUT, ...changes } });

function problemsOf(definition) {
  try {
    compilePipeline(definition);
    return [];
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return error.message.split('\n');
  }
}

test('fills in defaults, puts the visitor first, and shuffles only what tables use', () => {
  const plan = compilePipeline({
    name: 'my-shop',
    input: { ...INPUT, where: { member: true } },
    fields: { member: 'boolean', revenue: { type: 'decimal', default: 0 }, uuid: { type: 'text', from: 'user.id' } },
    tables: { visits: { groupBy: ['uuid'], window: { session: '30m' }, columns: { spent: { sum: 'revenue' } } } },
  });
  const where = { kind: 'anyOf', subject: { field: 'member', type: 'boolean' }, values: [true] };
  expect(plan).toStrictEqual({
    name: 'my-shop',
    input: { ...INPUT, time: 'timestamp', where, maxFutureMs: 3_600_000, idleAfterMs: 60_000 },
    flushEveryMs: 5000,
    retainRejectsMs: 30 * 86_400_000,
    fields: [
      { name: 'uuid', type: 'text', from: 'user.id' },
      { name: 'member', type: 'boolean', from: 'member' },
      { name: 'revenue', type: 'decimal', from: 'revenue', default: '0' },
    ],
    shuffledFields: ['uuid', 'revenue'],
    predicates: {},
    tables: [
      {
        name: 'visits',
        groupBy: [{ name: 'uuid', type: 'text' }],
        byVisitor: true,
        window: { kind: 'session', gapMs: 1_800_000, graceMs: 60_000 },
        write: 'updates',
        columns: [{ name: 'spent', kind: 'sum', field: { name: 'revenue', type: 'decimal' } }],
      },
    ],
  });
  expect(eventKeysOf(plan)).toEqual(['user.id', 'member', 'revenue', 'timestamp']);
});

test('compiles a hopping window in a time zone', () => {
  const { tables } = compilePipeline(window({ hopping: '7d', every: '1d', timeZone: 'Asia/Kolkata', grace: '0s' }));
  const expected = { kind: 'fixed', sizeMs: 604_800_000, everyMs: 86_400_000, graceMs: 0, timeZone: 'Asia/Kolkata' };
  expect(tables[0].window).toEqual(expected);
});

test.each([
  ['name: The name "Shop" must start with a-z', pipeline({ name: 'Shop' })],
  ['belongs to Postgres', pipeline({ name: 'pg_shop' })],
  ['The pipeline needs the key "input"', pipeline({ input: undefined })],
  ['partitions must be a whole number from 1 to 256, but is 257', pipeline({ partitions: 257 })],
  ['flushEvery must be longer than zero', pipeline({ flushEvery: '0s' })],
  ['needs "tables", "funnels" or "campaigns"', pipeline({ tables: {} })],
  ['keeps the table name "rejects"', pipeline({ tables: { rejects: TABLE } })],
  ['keeps the table name "campaign_hits"', pipeline({ tables: { campaign_hits: TABLE } })],
  ['must start with a letter', pipeline({ tables: { _pages: TABLE } })],
  ['has 64 bytes; the limit is 63', pipeline({ tables: { ['é'.repeat(32)]: TABLE } })],
  ['predicates.a.is: The predicate a is defined by itself', pipeline({ predicates: { a: { is: 'a' } } })],
  ['input.topics must be a list, such as [clicks], but is "clicks"', input({ topics: 'clicks' })],
  ['writes to "shop-summary" itself', input({ topics: ['shop-summary'] })],
  ['The topic a is listed twice', input({ topics: ['a', 'a'] })],
  ['not a Kafka topic name', input({ topics: ['a b'] })],
  ['with from: "user.id"', input({ visitor: 'user.id' })],
  ['can keep a map', column({ last: 'query' })],
  ['campaigns needs the key "conversion"', pipeline({ campaigns: { exposure: { event: 'seen' } } })],
  ['at least the conversionWindow, 30d', pipeline({ campaigns: { ...CAMPAIGNS, retain: '7d' } })],
  ['already has a column "excluded"', pipeline({ fields: { ...FIELDS, excluded: 'text' }, campaigns: CAMPAIGNS })],
  ['it cannot be the visitor', input({ id: 'uuid' })],
  ['reads revenue as text, but it is declared as decimal', input({ id: 'revenue' })],
  ['The visitor must be text', field('uuid', 'integer')],
  ['The visitor takes no default', field('uuid', { type: 'text', default: 'x' })],
  ['is a word of predicates', field('not', 'text')],
  ['fields.url.type cannot be "txt". Did you mean "text"?', field('url', 'txt')],
  ['The field revenue is decimal, and "none" is not a number', field('revenue', { type: 'decimal', default: 'none' })],
  ['Unknown key "groupby". Did you mean "groupBy"?', table({ groupBy: undefined, groupby: [] })],
  ['Unknown field "ulr". Did you mean "url"?', table({ groupBy: ['ulr'] })],
  ['cannot group by the map query', table({ groupBy: ['query'] })],
  ['The field url is listed twice', table({ groupBy: ['url', 'url'] })],
  ['may list up to 16 names', table({ groupBy: Array(17).fill('url') })],
  ['Did you mean "final"?', table({ write: 'finale' })],
  ['must be a mapping', window('1m')],
  ['needs one of tumbling, hopping, session', window({})],
  ['Did you mean "tumbling"?', window({ tumbeling: '1m' })],
  ['has tumbling and session; keep one', window({ tumbling: '1m', session: '1m' })],
  ['(as in 30s), up to 3650d, but is 60', window({ tumbling: 60 })],
  ['Add uuid to groupBy', window({ session: '30m' })],
  ['needs "every"', window({ hopping: '5m' })],
  ['Only a hopping window', window({ tumbling: '5m', every: '1m' })],
  ['would miss the events between them', window({ hopping: '1m', every: '5m' })],
  ['put each event in 1440 rows', window({ hopping: '1d', every: '1m' })],
  ['7h must divide a day', window({ tumbling: '7h', timeZone: 'UTC' })],
  ['Did you mean "America/New_York"?', window({ tumbling: '1d', timeZone: 'new york' })],
  ['Did you mean "Asia/Kolkata"?', window({ tumbling: '1d', timeZone: 'Asia/Kolkatta' })],
  ['Unknown time zone "BST"', window({ tumbling: '1d', timeZone: 'BST' })],
  ['Did you mean "visitors"?', column({ count: 'visitor' })],
  ['"sum" takes integer or decimal, but url is text', column({ sum: 'url' })],
  ['but member is boolean', column({ max: 'member' })],
  ['Unknown field "price". Declare it', column({ mean: 'price' })],
  ['already has a column "url"', column({ first: 'member' }, 'url')],
  ['already has a column "window_end"', column({ count: 'events' }, 'window_end')],
  ['Postgres keeps the column name "xmax"', column({ count: 'events' }, 'xmax')],
  ['the limit is 55', column({ count: 'events' }, 'c'.repeat(56))],
])('reports only: %s', (problem, definition) => {
  expect(problemsOf(definition)).toEqual([expect.stringContaining(problem)]);
});

test('makes of any value in any place either a plan of plain JSON or a list of problems', () => {
  const pathsOf = (json) =>
    typeof json === 'object'
      ? Object.keys(json).flatMap((key) => [[], ...pathsOf(json[key])].map((path) => [key, ...path]))
      : [];
  const sound = table({ where: { url: { words: 'a' } }, window: { hopping: '1h', every: '1m', timeZone: 'UTC' } });
  fc.assert(
    fc.property(fc.constantFrom(...pathsOf(sound)), fc.jsonValue({ maxDepth: 2 }), (path, value) => {
      const definition = JSON.parse(JSON.stringify(sound));
      path.slice(0, -1).reduce((parent, key) => parent[key], definition)[path.at(-1)] = value;
      const problems = problemsOf(definition);
      expect(problems).not.toContain('');
      if (problems.length > 0) return;
      const plan = compilePipeline(definition);
      expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
      expect(plan.tables[0].columns).toHaveLength(Object.keys(definition.tables.pages.columns).length);
    }),
    { seed: 20260105, numRuns: 2000 },
  );
});

test.each([
  ['sum', 'mean'],
  ['count', 'mean'],
  ['at', 'first'],
])("a column's %s helper has a name that no key may take, and that Postgres keeps whole", (suffix, kind) => {
  const longest = 'c'.repeat(55);
  const name = helperName(longest, suffix);
  const groupedBy = (column) =>
    pipeline({
      fields: { [name]: 'integer' },
      tables: { pages: { ...TABLE, groupBy: [name], columns: { [column]: { [kind]: name } } } },
    });
  expect(problemsOf(groupedBy(longest))).toEqual([
    expect.stringContaining(`kept for a helper of the column ${longest}`),
  ]);
  expect(problemsOf(groupedBy('views'))).toEqual([]);
});
