import { drained, NOON, planWith, reasonsOf } from './small-pipeline';

const trail = {
  type: 'text',
  init: () => [],
  add: (pages, { page }) => [...pages, page],
  merge: (one, other) => [...one, ...other],
  result: (pages) => pages.join(' '),
};
const definitionOf = (custom, table = {}) => ({
  fields: { page: 'text', price: 'decimal' },
  tables: { t: { groupBy: ['uuid'], columns: { n: { count: 'events' }, it: { ...trail, ...custom } }, ...table } },
});
const at = (seconds, page, more = {}) => ({ uuid: 'ann', timestamp: NOON - 600_000 + 1000 * seconds, page, ...more });
const SESSIONS = { window: { session: '10s', grace: '1m' } };
const SLIDING = { window: { sliding: '10s', grace: '1m' } };
const valuesOf = (driver) => driver.rows('t').map(({ n, it }) => [n, it]);

test('add gets the key, the time and the declared fields, and the row shows only the result', async () => {
  const custom = { init: () => null, add: (_, event) => event, result: (event) => JSON.stringify(event) };
  const [row] = (await drained(definitionOf(custom), [at(0, null, { price: 1.5, other: 1 })])).rows('t');
  expect(JSON.parse(row.it)).toEqual({ timestamp: NOON - 600_000, uuid: 'ann', page: null, price: '1.5' });
  expect(Object.keys(row).sort()).toEqual(['it', 'n', 'uuid', 'window_end', 'window_start']);
});

test('it sees events in order of arrival, and sessions merge in order of time, also after a lost store', async () => {
  const driver = await drained(definitionOf({}, SESSIONS), [at(21, 'é'), at(20, 'b'), at(0, 'c')]);
  await driver.restart({ loseState: true });
  await driver.send([at(10, 'd')]);
  await driver.drain();
  expect(valuesOf(driver)).toEqual([[4, 'c é b d']]);
});

const failing = (bad) => ({ add: (pages, event) => (event.page === 'bad' ? bad(pages) : trail.add(pages, event)) });

test.each([
  [() => null.x, /^The add of t\.it threw TypeError: .*custom-aggregates\.test\.ts:\d+/],
  [async () => [], /returned a promise/],
  [() => undefined, /returned nothing/],
  [() => [new Set()], /a Set, which JSON cannot hold/],
  [() => [NaN], /NaN, which JSON cannot hold/],
  [
    () => [
      new (class Point {
        x = 1;
      })(),
    ],
    /an instance of a class/,
  ],
  [() => ['é'.repeat(40_000)], /limit of 65536 bytes/],
  [(pages) => (pages.push('x'), pages), /changed its argument/],
])('an add that goes wrong (%#) leaves no trace in any column', async (bad, reason) => {
  for (const table of [{}, SESSIONS, { ...SLIDING, having: { n: { gte: 2 } } }]) {
    const driver = await drained(definitionOf(failing(bad), table), [
      at(0, 'a'),
      at(1, 'bad'),
      at(2, 'b'),
      at(1, 'bad', { uuid: 'bob' }),
    ]);
    expect(valuesOf(driver)).toEqual([[2, 'a b']]);
    expect(reasonsOf(driver)).toEqual(Array(2).fill(expect.stringMatching(reason)));
    expect((await driver.status()).tables.t).toMatchObject({ counted: 2, skipped: 2 });
  }
});

test('an event that fails in one hopping window is in none', async () => {
  const custom = { add: (pages, event) => (pages.length === 2 ? null.x : trail.add(pages, event)) };
  const events = Array.from({ length: 300 }, (_, visitor) =>
    [at(0, 'a'), at(1, 'b'), at(10, 'c')].map((it) => ({ ...it, uuid: `v${visitor}` })),
  );
  const driver = await drained(definitionOf(custom, { window: { hopping: '30s', every: '10s' } }), events.flat());
  expect(valuesOf(driver)).toEqual(Array(900).fill([2, 'a b']));
});

test('sliding windows merge in order of time, and having can test the result', async () => {
  const driver = await drained(definitionOf({}, { ...SLIDING, having: { it: { contains: 'b' } } }), [
    at(12, 'c'),
    at(0, 'a'),
    at(5, 'b'),
  ]);
  expect(valuesOf(driver)).toEqual([
    [2, 'a b'],
    [1, 'b'],
    [2, 'b c'],
  ]);
});

test('an event that would make a sliding window too large is rejected', async () => {
  const page = 'x'.repeat(40_000);
  const driver = await drained(definitionOf({ result: ({ length }) => `${length}` }, SLIDING), [
    at(5, page),
    at(0, page),
    at(9, page),
    at(16, page),
  ]);
  expect(valuesOf(driver)).toEqual([
    [1, '1'],
    [1, '1'],
  ]);
  expect(reasonsOf(driver)).toEqual(Array(2).fill(expect.stringContaining('limit of 65536 bytes')));
});

test('a merge that fails only in the middle of a sliding window gives null and a reject', async () => {
  const merge = (one, other) => (one.length + other.length === 3 ? null.x : [...one, ...other]);
  const driver = await drained(definitionOf({ merge }, SLIDING), [at(0, 'a'), at(2, 'c'), at(1, 'b')]);
  expect(valuesOf(driver)).toEqual([
    [1, 'a'],
    [2, 'a b'],
    [3, null],
    [2, 'b c'],
    [1, 'c'],
  ]);
  expect(reasonsOf(driver)).toEqual([expect.stringMatching(/^A row's column is null. The merge of t.it threw/)]);
});

test('sessions whose merge fails stay apart', async () => {
  const driver = await drained(definitionOf({ merge: () => null.x }, SESSIONS), [at(0, 'a'), at(20, 'b'), at(10, 'c')]);
  expect(valuesOf(driver)).toEqual([
    [1, 'a'],
    [1, 'b'],
  ]);
  expect(reasonsOf(driver)).toEqual([expect.stringMatching(/^The merge of t\.it threw/)]);
});

test.each([
  [{ result: () => null.x }, / The result of t\.it threw TypeError/],
  [{ type: 'integer', result: () => 1.5 }, / The result of t\.it .*: 1\.5/],
])('a result that fails gives null and a reject, and the event counts', async (custom, reason) => {
  const driver = await drained(definitionOf(custom), [at(0, 'a')]);
  expect(valuesOf(driver)).toEqual([[1, null]]);
  expect(reasonsOf(driver)).toEqual([expect.stringMatching(reason)]);
  expect((await driver.status()).tables.t).toMatchObject({ counted: 1, skipped: 0 });
});

test.each([
  ['decimal', 0.1 + 0.2, '0.3'],
  ['decimal', NaN, null],
  ['integer', 2n ** 60n, String(2n ** 60n)],
  ['boolean', false, false],
  ['map', { a: 1 }, { a: '1' }],
])('a %s result of %p is %j', async (type, result, expected) => {
  expect(valuesOf(await drained(definitionOf({ type, result: () => result }), [at(0, 'a')]))).toEqual([[1, expected]]);
});

test('a new version migrates the states of open windows, and cannot be lowered again', async () => {
  const driver = await drained(definitionOf({}), [at(0, 'a'), at(1, 'b')]);
  const next = {
    version: 2,
    migrate: (pages, from) => `${pages.join('')}@${from}`,
    init: () => '',
    add: (text, { page }) => text + page,
    result: (text) => text,
  };
  await driver.apply(planWith(definitionOf(next)));
  await driver.send([at(2, 'c'), at(3, 'd')]);
  await driver.drain();
  expect(valuesOf(driver)).toEqual([[4, 'ab@1cd']]);
  await expect(driver.apply(planWith(definitionOf({})))).rejects.toThrow('of version 2');
});

test('one that is removed while its events still wait is left out', async () => {
  const driver = await drained(definitionOf({}), [at(0, 'a')]);
  for (const partition of [0, 1, 2, 3]) driver.paused.add(`aggregate:${partition}`);
  await driver.send([at(1, 'b')]);
  await driver.advance(1000);
  await driver.apply(planWith(definitionOf({}, { columns: { n: { count: 'events' } } })));
  driver.paused.clear();
  await driver.drain();
  expect(driver.rows('t')).toMatchObject([{ n: 2 }]);
});

test.each([
  [{}, { groupBy: ['page'] }, 'Add uuid to groupBy'],
  [{ merge: undefined }, SESSIONS, 'needs "merge"'],
  [{ version: 2 }, {}, 'needs "migrate"'],
  [{ result: undefined }, {}, 'needs the key "result"'],
  [{}, { each: 'items' }, 'flatMap'],
  [{}, { window: { hopping: '101s', every: '1s' } }, 'up to 100 windows'],
])('%j in a table with %j is refused', (custom, table, message) => {
  expect(() => planWith(definitionOf(custom, table))).toThrow(message);
});
