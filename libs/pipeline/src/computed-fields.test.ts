import { compilePipeline } from './compile-pipeline';
import { partsBeyondFirstFormat } from './first-format';
import { planDifferences } from './plan-differences';
import { warningsOf } from './warnings';

function compile(fields, table = {}, input = {}) {
  return compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid', ...input },
    fields,
    tables: { t: { groupBy: [], window: { tumbling: '1h' }, columns: { n: { count: 'events' } }, ...table } },
  });
}
const text = (rest) => ({ it: { type: 'text', ...rest } });
const decimal = (compute) => ({ it: { type: 'decimal', compute }, a: 'decimal', b: 'decimal', name: 'text' });

test.each([
  [text({ extract: '(a' }), 'not valid'],
  [text({ extract: '(?=a)(b)' }), 'no lookaround'],
  [text({ extract: 'a+' }), 'group'],
  [text({ extract: '(a{1000}b{1000}c{1000})' }), 'repeats too much'],
  [text({ extract: `(${'a'.repeat(1000)})` }), 'up to 1000 characters'],
  [text({ replace: ['(a)', '$2'] }), 'no group 2'],
  [text({ from: Array(17).fill('a') }), 'up to 16'],
  [text({ from: { envelope: 'a' } }), 'input.split'],
  [decimal('a-b'), 'write a - b'],
  [decimal('a *'), 'the expression ends'],
  [decimal('a + name'), 'name is text'],
  [decimal(`${'('.repeat(40)}a${')'.repeat(40)}`), 'up to 32 deep'],
  [{ it: { type: 'integer', compute: 'a / 2' }, a: 'integer' }, 'may not be a whole number'],
  [{ a: { type: 'decimal', compute: 'b' }, b: { type: 'decimal', compute: 'a' } }, 'a cycle: a, b, a'],
  [{ it: { type: 'integer', case: [{ when: { uuid: 'a' }, then: 'many' }] } }, '"many"'],
])('the fields %j are refused', (fields, reason) => {
  expect(() => compile(fields)).toThrow(reason);
});

test.each([
  [{ timeZone: 'Mars/Olympus' }, 'Mars/Olympus'],
  [{ timeFormat: '%Y-%m-%d' }, 'Unicode date letters'],
  [{ timeFormat: 'yyyy-mm-dd HH:mm' }, 'MM is the month'],
  [{ ownHosts: ['https://shop.example/'] }, 'is no host'],
])('the input %j is refused', (input, reason) => {
  expect(() => compile({}, {}, input)).toThrow(reason);
});

test.each([
  [text({ from: 'query.utm_source' }), {}, 'query: { type: map, derive: query }'],
  [text({ from: '$.a.b' }), {}, 'write from: "a.b"'],
  [text({ from: '/a/b' }), {}, 'write from: "a.b"'],
  [text({ from: 'items[].sku' }), {}, 'no table has "each: items"'],
  [text({ from: 'items[-1]' }), {}, 'Brackets hold an index or a test'],
  [{ ...text({ from: 'page' }), page: { type: 'text', derive: 'page' } }, {}, "reads the event's key page"],
  [text({ lower: true }), { where: { it: 'LinkedIn' } }, 'Write { it: "linkedin" }'],
  [text({ derive: 'device' }), { where: { it: 'Mobile' } }, 'mobile'],
  [text({ derive: 'page' }), { where: { it: '/cart/' } }, 'Write { it: "/cart" }'],
  [text({ case: [{ when: { uuid: 'a' }, then: 'large' }] }), { where: { it: 'larg' } }, 'large'],
  [{ it: { type: 'integer', derive: 'day_of_week' } }, { where: { it: 0 } }, 'from 1 to 7'],
  [{ it: { type: 'integer', bucket: 10 } }, { where: { it: 15 } }, 'Write { it: 10 }'],
  [{ total: 'decimal' }, { each: 'items', columns: { sold: { sum: 'total' } } }, 'once for each element'],
])('check warns of %j in %j', (fields, table, advice) => {
  expect(warningsOf(compile(fields, table))).toEqual([expect.stringContaining(advice)]);
});

test('check warns of a where that input.where leaves nothing for', () => {
  const plan = compile({ event: 'text' }, { where: { event: 'buy' } }, { where: { event: 'view' } });
  expect(warningsOf(plan)).toEqual([expect.stringContaining('filters out every event')]);
});

test.each([
  [{ ...text({ from: 'query.utm_source' }), query: { type: 'map', derive: 'query' } }, {}],
  [text({ lower: true, default: 'None' }), { where: { it: ['None', 'a'] } }],
  [text({ from: 'items[].sku' }), { each: 'items', groupBy: ['it'] }],
])('check has nothing against %j in %j', (fields, table) => {
  expect(warningsOf(compile(fields, table))).toEqual([]);
});

test.each([
  [text({ extract: '(a)' }), text({ extract: '(b)' })],
  [text({ from: ['a', 'b'] }), text({ from: ['b', 'a'] })],
  [text({}), text({ lower: true })],
  [decimal('a * b'), decimal('a / b')],
])('apply sees the difference between %j and %j', (before, after) => {
  expect(planDifferences(compile(before), compile(after))).toEqual([expect.stringMatching(/\bit\b/)]);
});

test('how a formula is spaced is no difference', () => {
  expect(planDifferences(compile(decimal('a*b')), compile(decimal('(a * b)')))).toEqual([]);
});

test.each([
  [[text({ derive: 'browser' }), { groupBy: ['it'] }], []],
  [[text({ derive: 'page' })], ['fields.it']],
  [[text({ from: ['a', 'b'] })], ['fields.it']],
  [[{ a: 'decimal' }, { columns: { spread: { stddev: 'a' } } }], ['tables.t']],
  [[{}, { groupBy: ['uuid'], window: { session: '5s' } }], []],
  [[{}, { groupBy: ['uuid'], window: { sliding: '5s' } }], ['tables.t']],
  [[{}, { groupBy: ['uuid'], having: { n: { gte: 2 } } }], ['tables.t']],
  [[{}, {}, { timeZone: 'Asia/Shanghai' }], ['input.timeZone']],
])('of %j, workers of 0.1.0 would misread %j', (parts, expected) => {
  expect(partsBeyondFirstFormat(compile(...parts))).toEqual(expected);
});
