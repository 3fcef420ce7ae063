// Needs no server.
import { drained, NOON, planWith, reasonsOf } from './small-pipeline';

const [MINUTE_MS, HOUR_MS] = [60_000, 3_600_000];
const MORNING = NOON - 6 * HOUR_MS;
const stepsOf = (...kinds) => Object.fromEntries(kinds.map((kind, index) => [`s${index + 1}`, { event: [...kind] }]));
const shop = (funnel = {}, tables = {}) => ({
  fields: { event: 'text', country: 'text' },
  tables,
  funnels: { f: { steps: stepsOf('a', 'b', 'c'), within: '2h', window: { tumbling: '1h' }, ...funnel } },
});
/** As in `a0 b30`: each event's kind, and its minute. */
const eventsOf = (story, more = {}) =>
  story
    .split(' ')
    .map((word) => ({ uuid: 'ann', event: word[0], timestamp: MORNING + word.slice(1) * MINUTE_MS, ...more }));
const countsOf = (driver) => driver.rows('f').map((row) => Object.values(row).slice(2).join(' '));

test.each([
  ['a0 b10 c120', ['a', 'b', 'c'], ['1 1 1']],
  ['a0 b10 c121', ['a', 'b', 'c'], ['1 1 0']],
  ['a0 c5 b10', ['a', 'b', 'c'], ['1 1 0']],
  ['b0 c5', ['a', 'b', 'c'], []],
  // The best chain that starts in a row counts, and a visitor counts once.
  ['a0 a50 b60 c170', ['a', 'b', 'c'], ['1 1 1']],
  ['a0 a60 b130 c131', ['a', 'b', 'c'], ['1 0 0', '1 1 1']],
  // Events of one millisecond may be taken in any order, but each only once.
  ['c5 b5 a5', ['a', 'b', 'c'], ['1 1 1']],
  ['a0', ['a', 'a'], ['1 0']],
  ['a0 a0', ['a', 'a', 'a'], ['1 1 0']],
  ['a0 b5 c5', ['a', 'bc', 'b'], ['1 1 1']],
])('%s along %j gives %j', async (story, kinds, counts) => {
  expect(countsOf(await drained(shop({ steps: stepsOf(...kinds) }), eventsOf(story)))).toEqual(counts);
});

test("a row has the first step's values, and a first step without one begins nothing", async () => {
  const events = [
    ...eventsOf('a0', { country: 'DE' }),
    ...eventsOf('b1', { country: 'FR' }),
    ...eventsOf('c2'),
    ...eventsOf('a0 b1', { uuid: 'bob' }),
  ];
  const driver = await drained(shop({ groupBy: ['country'] }), events);
  expect(countsOf(driver)).toEqual(['DE 1 1 1']);
  expect((await driver.status()).tables.f).toMatchObject({ counted: 4, skipped: 1 });
});

test('a step that arrives late joins the chain, and a row is complete `within` and the grace after its end', async () => {
  const driver = await drained(shop(), eventsOf('a50 c100'));
  const after = async (story) => {
    await driver.send(eventsOf(story));
    await driver.drain();
    return Date.parse((await driver.status()).tables.f.completeUntil) - MORNING;
  };
  await after('b55');
  expect(countsOf(driver)).toEqual(['1 1 1']);
  expect([await after('x239'), await after('x240')]).toEqual([0, HOUR_MS]);
});

test('status names the steps that no event has been', async () => {
  const { warnings } = await (await drained(shop(), eventsOf('b0', { country: 'DE' }))).status();
  expect(warnings).toEqual([
    { table: 'f', field: null, message: expect.stringMatching(/the step s1, where .*; or the step s3, where/) },
  ]);
});

test('a rebuild fills a new funnel with the past', async () => {
  const other = { other: { columns: { events: { count: 'events' } } } };
  const driver = await drained({ ...shop({}, other), funnels: undefined }, eventsOf('a0 b10 c70'));
  await driver.apply(planWith(shop({}, other)));
  await driver.send(eventsOf('x300'));
  await driver.drain();
  await driver.rebuild('f');
  expect(countsOf(driver)).toEqual(['1 1 1']);
});

test('apply changes a window, a grace or a test, and refuses what visitors are part of the way through', async () => {
  const driver = await drained(shop(), eventsOf('a0'));
  await driver.apply(planWith(shop({ steps: stepsOf('a', 'x', 'c'), window: { tumbling: '2h', grace: '1m' } })));
  await driver.send(eventsOf('x10 c20 a130 a200'));
  await driver.drain();
  expect(countsOf(driver)).toEqual(['1 1 1', '1 0 0']);
  for (const change of [{ within: '3h' }, { steps: stepsOf('a', 'b') }, { groupBy: ['country'] }]) {
    await expect(driver.apply(planWith(shop(change)))).rejects.toThrow(`funnels.f.${Object.keys(change)}:`);
  }
  const asTable = { ...shop({}, { f: { columns: { s1: { count: 'events' } } } }), funnels: undefined };
  await expect(driver.apply(planWith(asTable))).rejects.toThrow('its rows are those of funnels.f');
});

test('a visitor may begin one row any number of times, but not ever new ones', async () => {
  const bot = (uuid, countryOf) =>
    Array.from({ length: 10_002 }, (_, n) => ({
      uuid,
      event: 'a',
      country: countryOf(n),
      timestamp: MORNING + 700 * n,
    }));
  const events = [...bot('keen', () => 'DE'), ...bot('bot', String)].sort((a, b) => a.timestamp - b.timestamp);
  const driver = await drained(shop({ groupBy: ['country'], window: { tumbling: '1d' } }), events);
  expect(reasonsOf(driver)).toEqual(Array(2).fill('The visitor is over the limit of 5000 rows begun in 1d for f.'));
  expect(driver.rows('f')).toHaveLength(10_001);
});

test.each([
  [shop({ window: { session: '1h' } }), 'A funnel needs a tumbling window'],
  [shop({ steps: {} }), 'cannot be empty'],
  [shop({ steps: { a: null } }), 'funnels.f.steps.a'],
  [shop({ steps: { window_start: { event: 'a' } } }), 'already has a column "window_start"'],
  [shop({ groupBy: ['country'], steps: { country: { event: 'a' } } }), 'from groupBy'],
  [shop({ steps: stepsOf(...'abcdefghijklmnopq') }), 'up to 16'],
  [shop({}, { f: { columns: { n: { count: 'events' } } } }), 'There is already a table f'],
  [{ ...shop(), input: { visitor: undefined } }, 'A funnel follows visitors'],
])('check refuses a faulty funnel (%#)', (definition, message) => {
  expect(() => planWith(definition)).toThrow(message);
});
