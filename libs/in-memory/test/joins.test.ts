// Needs no server.
import { announceChange, warningsOf } from '@windrow/pipeline';
import { drained, NOON, planWith, reasonsOf } from './small-pipeline';

const [MINUTE_MS, HOUR_MS] = [60_000, 3_600_000];
const MORNING = NOON - 4 * HOUR_MS;
const ad = { last: 'campaign', where: { event: 'click' }, within: '2h', default: 'organic' };
const columns = { orders: { count: 'events' }, revenue: { sum: 'price' } };
const shop = (table = {}, fields = {}) => ({
  fields: { event: 'text', campaign: 'text', price: 'decimal', ...fields },
  tables: { t: { where: { event: 'buy' }, join: { ad }, groupBy: ['ad'], columns, ...table } },
});
const click = (minute, campaign, uuid = 'ann') => ({
  uuid,
  event: 'click',
  campaign,
  timestamp: MORNING + minute * MINUTE_MS,
});
const buy = (minute, price = 10, uuid = 'ann') => ({
  uuid,
  event: 'buy',
  price,
  timestamp: MORNING + minute * MINUTE_MS,
});
const creditsOf = (driver) => driver.rows('t').map((row) => Object.values(row).slice(2).join(' '));
const then = async (driver, events) => {
  await driver.send(events);
  await driver.drain();
  return creditsOf(driver);
};

test('an order is credited once, to the last touch or the first', async () => {
  const events = [click(0, 'spring'), click(70, 'summer'), click(75, 'other', 'bob'), buy(80), click(81, 'autumn')];
  expect(creditsOf(await drained(shop(), events))).toEqual(['summer 1 10']);
  const first = { ...ad, last: undefined, first: 'campaign' };
  expect(creditsOf(await drained(shop({ join: { ad: first } }), events))).toEqual(['spring 1 10']);
});

test('both ends of the period are included, and a tie goes to the greater value', async () => {
  const edge = buy(120);
  const events = [click(0, 'b'), click(0, 'a'), edge, { ...edge, price: 1, timestamp: edge.timestamp + 1 }];
  expect(creditsOf(await drained(shop(), events))).toEqual(['b 1 10', 'organic 1 1']);
  expect(creditsOf(await drained(shop(), [buy(5), click(5, 'same')]))).toEqual(['same 1 10']);
});

test('a touch that arrives after its order takes it back, and an emptied row goes', async () => {
  const driver = await drained(
    shop({ columns: { ...columns, buyers: { count: 'visitors' }, basket: { mean: 'price' } } }),
    [buy(30), buy(40, 20)],
  );
  expect(creditsOf(driver)).toEqual(['organic 2 30 1 15']);
  expect(await then(driver, [click(35, 'spring')])).toEqual(['organic 1 10 1 10', 'spring 1 20 1 20']);
  expect(await then(driver, [click(0, 'spring')])).toEqual(['spring 2 30 1 15']);
});

test('an event of either side is late once it is more than the grace behind, which is 1h by default', async () => {
  const driver = await drained(shop(), [buy(100), click(40, 'in time'), click(39, 'late'), buy(39)]);
  expect(creditsOf(driver)).toEqual(['in time 1 10']);
  expect((await driver.status()).tables.t).toMatchObject({ counted: 2, late: 2, skipped: 0 });
});

test('a joined value may take the name of the field that it comes from', async () => {
  const table = { join: { campaign: ad }, groupBy: ['campaign'] };
  expect(creditsOf(await drained(shop(table), [click(0, 'spring'), { ...buy(1), campaign: 'own' }]))).toEqual([
    'spring 1 10',
  ]);
});

test('a column that is added counts from then on, also when an earlier order is taken back', async () => {
  const driver = await drained(shop(), [{ ...buy(30), units: 7 }]);
  const changed = shop(
    { columns: { orders: columns.orders, all: { count: 'events' }, units: { sum: 'units' } } },
    { units: 'integer' },
  );
  await driver.apply(planWith(changed));
  expect(await then(driver, [{ ...buy(40), units: 2 }])).toEqual(['organic 2 1 2']);
  expect(await then(driver, [click(0, 'spring')])).toEqual(['spring 2 1 2']);
});

test('apply refuses what kept events cannot follow', async () => {
  const driver = await drained(shop(), [buy(30)]);
  const filtered = { columns: { ...columns, orders: { count: 'events', where: { ad: 'spring' } } } };
  await expect(driver.apply(planWith(shop({ join: { ad: { ...ad, within: '3h' } } })))).rejects.toThrow(
    'tables.t.join:',
  );
  await expect(driver.apply(planWith(shop(filtered)))).rejects.toThrow('tables.t.columns.orders.where:');
});

test('a new join knows no earlier touches, until a rebuild', async () => {
  const other = { columns: { events: { count: 'events' } } };
  const driver = await drained({ ...shop(), tables: { other } }, [click(0, 'spring')]);
  const change = await driver.apply(planWith({ ...shop(), tables: { other, ...shop().tables } }));
  expect(announceChange(change.from.plan, change.to).join()).toContain('knows no touch from before now');
  expect(await then(driver, [buy(30), click(200, 'later')])).toEqual(['organic 1 10']);
  await driver.rebuild('t');
  expect(creditsOf(driver)).toEqual(['spring 1 10']);
});

test('a rebuild leaves a window alone unless Kafka also holds the period before it', async () => {
  const driver = await drained(shop(), [click(0, 'spring')]);
  await driver.log.trim({ topic: 'events', partition: 0 }, 1);
  await then(driver, [buy(70), click(239, 'later')]);
  expect(await driver.rebuild('t')).toMatchObject({ removed: 0, added: 0 });
  expect(creditsOf(driver)).toEqual(['spring 1 10']);
});

describe('a visitor past a limit is refused by that table alone, and others go on', () => {
  const other = { columns: { events: { count: 'events' } } };
  const first = { join: { ad: { ...ad, last: undefined, first: 'campaign', within: '30d' } } };
  const bot = (count, stepMs, campaignOf) =>
    Array.from({ length: count }, (_, n) => ({ ...click(0, campaignOf(n), 'bot'), timestamp: MORNING + n * stepMs }));

  test.each([
    ['10000 events in one hour', {}, bot(10_002, 1, String), 2],
    ['4194304 bytes of values in one hour', {}, bot(1700, 1, () => 'x'.repeat(2490)), 21],
    ['10000 touches for "first" in 30d', first, bot(10_003, 500, String), 3],
    ['takes 2501 bytes; the limit is 2500', {}, bot(1, 1, () => 'x'.repeat(2501)), 1],
  ])('%s', async (reason, table, events, refused) => {
    const definition = shop(table);
    const driver = await drained({ ...definition, tables: { ...definition.tables, other } }, [
      ...events,
      click(90, 'spring'),
      buy(91),
    ]);
    expect(reasonsOf(driver)).toEqual(Array(refused).fill(expect.stringContaining(reason)));
    expect(creditsOf(driver)).toEqual(['spring 1 10']);
    expect((await driver.status()).tables.other.counted).toBe(events.length + 2);
  });
});

test.each([
  [{ window: { session: '1h' } }, 'A table with a join needs a tumbling window'],
  [{ window: { hopping: '2h', every: '1h' } }, 'A table with a join needs a tumbling window'],
  [{ columns: { best: { max: 'price' } } }, 'has only counts, sums and means'],
  [{ write: 'final' }, 'writes its rows as updates'],
  [{ having: { orders: 1 } }, 'takes no "having"'],
  [{ where: { ad: 'spring' } }, /^[^\n]*ad is joined. Test it in a column's "where"\.$/],
  [{ where: { evnt: 'buy' } }, /^[^\n]*Did you mean "event"\?$/],
  [{ join: { ad: { ...ad, last: 'campain' } } }, /^[^\n]*Did you mean "campaign"\?$/],
  [{ join: { ad: { ...ad, within: undefined } } }, 'needs the key "within"'],
  [{ join: { ad: { ...ad, last: 'price' } } }, 'ad is decimal, and "organic"'],
  [{ join: { ad, price: ad } }, 'price is already a field of type decimal'],
  [{ join: { ad, uuid: ad } }, 'uuid is the visitor'],
  [{ columns: { total: { sum: 'ad' } } }, '"sum" takes integer or decimal, but ad is text'],
])('check refuses %j', (table, message) => {
  expect(() => planWith(shop(table))).toThrow(message);
});

test('status says so if there is never an order, or never a touch', async () => {
  const warningsAfter = async (events) => {
    const driver = await drained(shop(), [
      ...events,
      { uuid: 'ann', event: 'view', campaign: 'x', price: 1, timestamp: MORNING },
    ]);
    await driver.restart({ loseState: true });
    await then(driver, events);
    return (await driver.status()).warnings.map(({ message }) => message);
  };
  expect(await warningsAfter([click(0, 'spring')])).toEqual([
    expect.stringMatching(/^In t, no event has been one to count, where .*buy/),
  ]);
  expect(await warningsAfter([buy(0)])).toEqual([
    expect.stringMatching(/^In t, no event has been a touch for ad with a value for campaign, where .*click/),
  ]);
  expect(await warningsAfter([click(0, 'spring', 'bob'), buy(0)])).toEqual([]);
});

test('check warns of a joined value that nothing uses', () => {
  expect(warningsOf(planWith(shop({ groupBy: [] })))).toEqual([
    'tables.t.join.ad: neither groupBy nor a column uses ad, so it changes no row.',
  ]);
  const tested = { groupBy: [], columns: { paid: { count: 'events', where: { ad: 'spring' } } } };
  expect(warningsOf(planWith(shop(tested)))).toEqual([]);
});

test('check warns that an order with no touch and no default is in no row', () => {
  expect(warningsOf(planWith(shop()))).toEqual([]);
  expect(warningsOf(planWith(shop({ join: { ad: { ...ad, default: undefined } } })))).toEqual([
    expect.stringContaining('give the join a "default"'),
  ]);
});

test('the visitor cannot be joined, since forget would not find that copy', () => {
  expect(() => planWith(shop({ join: { ad: { ...ad, last: 'uuid' } } }))).toThrow("the event's own uuid");
});
