import { evolvePlan, partsBeyondFirstFormat } from '@windrow/pipeline';
import { SeededRandom } from '@windrow/runtime';
import { PipelineDriver } from '../src/pipeline-driver';
import { drained, NOON, planWith, reasonsOf } from './small-pipeline';

const fields = { url: 'text', n: 'integer', tags: 'map', price: { type: 'decimal', from: 'items[].price' } };
const definitionOf = (columns, more = {}) => ({ fields, partitions: 2, tables: { t: { columns, ...more } } });

// Whole numbers up to 100, and these few pages, are counted exactly.
test.each([
  [['url'], { tumbling: '20s' }],
  [[], { hopping: '20s', every: '10s' }],
  [['uuid'], { tumbling: '20s' }],
  [['uuid'], { session: '2s' }],
  [['uuid'], { sliding: '5s' }],
])('rows by %j in %j have the values of their events, through restarts', async (groupBy, window) => {
  const random = new SeededRandom(1);
  const events = Array.from({ length: 150 }, () => ({
    uuid: `v${random.below(4)}`,
    timestamp: NOON - 100 * random.below(600),
    url: `/${random.below(5)}`,
    n: random.below(100),
  }));
  const columns = {
    usual: { median: 'n' },
    high: { percentile: 'n', at: 0.9 },
    pages: { distinct: 'url' },
    people: { distinct: 'uuid' },
  };
  const plan = planWith(definitionOf(columns, { groupBy, window: { ...window, grace: '5m' } }));
  const driver = await PipelineDriver.open(plan, { nowMs: NOON });
  for (let first = 0; first < events.length; first += 50) {
    await driver.restart({ loseState: true });
    await driver.send(events.slice(first, first + 50));
    await driver.drain();
  }
  expect(driver.rows('t').length).toBeGreaterThan(4);
  for (const row of driver.rows('t')) {
    const [startMs, endMs] = [row.window_start, row.window_end].map(Date.parse);
    const lastMs = window.session || window.sliding ? endMs : endMs - 1;
    const held = events.filter(
      (it) => it.timestamp >= startMs && it.timestamp <= lastMs && groupBy.every((key) => it[key] === row[key]),
    );
    const rising = held.map(({ n }) => n).sort((a, b) => a - b);
    const [usual, high] = [0.5, 0.9].map((at) => String(rising[Math.ceil(at * rising.length) - 1]));
    const [pages, people] = ['url', 'uuid'].map((key) => new Set(held.map((it) => it[key])).size);
    expect(row).toMatchObject({ usual, high, pages, people });
  }
});

test('they count elements, maps and long texts, and skip nulls and anonymous visitors', async () => {
  const columns = {
    usual: { median: 'price' },
    tagged: { distinct: 'tags' },
    pages: { distinct: 'url' },
    people: { distinct: 'uuid' },
    none: { median: 'n' },
  };
  const driver = await drained({ ...definitionOf(columns, { each: 'items' }), input: { anonymous: true } }, [
    {
      uuid: 'ann',
      timestamp: NOON,
      tags: { a: '1', b: '2' },
      url: 'x'.repeat(600_000),
      items: [{ price: 1.5 }, { price: 2.5 }],
    },
    { timestamp: NOON, tags: { b: '2', a: '1' }, url: '/', items: [{ price: 9 }, {}] },
  ]);
  expect(driver.rows('t')).toMatchObject([{ usual: '2.5', tagged: 1, pages: 2, people: 1, none: null }]);
  await driver.forget('ann');
  expect(driver.rows('t')).toMatchObject([{ people: 1 }]);
});

test('having tests the estimates', async () => {
  const columns = { usual: { median: 'n' }, kinds: { distinct: 'n' } };
  const numbers = { ann: [7, 9], bob: [7, 7], cy: [1, 2, 9] };
  const driver = await drained(
    definitionOf(columns, { groupBy: ['uuid'], having: { usual: { gt: 5 }, kinds: { gte: 2 } } }),
    Object.entries(numbers).flatMap(([uuid, some]) => some.map((n) => ({ uuid, n, timestamp: NOON }))),
  );
  expect(driver.rows('t').map(({ uuid }) => uuid)).toEqual(['ann']);
});

test("a sliding table counts a bot's sketches toward its limit, the same after a restart", async () => {
  const definition = definitionOf(
    { usual: { median: 'n' } },
    { groupBy: ['uuid'], window: { sliding: '1h' }, having: { usual: { lt: 0 } } },
  );
  const events = Array.from({ length: 1500 }, (_, n) => ({ uuid: 'bot', n, timestamp: NOON - 2000 + n }));
  const driver = await drained(definition, events.slice(0, 1000));
  await driver.restart({ loseState: true });
  await driver.send([...events.slice(1000), { uuid: 'ann', n: -1, timestamp: NOON }]);
  await driver.drain();
  expect(reasonsOf(driver)).toEqual(reasonsOf(await drained(definition, events)));
  expect(driver.rejects.length).toBeLessThan(100);
  expect(reasonsOf(driver)[0]).toContain('33554432 bytes of rows');
  expect(driver.rows('t')).toMatchObject([{ uuid: 'ann' }]);
});

test.each([
  [{ x: { percentile: 'n' } }, 'needs the key "at"'],
  [{ x: { percentile: 'n', at: 95 } }, 'must be a number from 0 to 1, such as 0.95'],
  [{ x: { percentile: 'n', at: '0.5' } }, 'must be a number from 0 to 1'],
  [{ x: { median: 'n', at: 0.9 } }, 'Only "percentile" takes "at"'],
  [{ x: { count: 'events', at: 0.9 } }, 'Only "percentile" takes "at"'],
  [{ x: { median: 'url' } }, '"median" takes integer or decimal, but url is text'],
  [Object.fromEntries(Array.from({ length: 17 }, (_, index) => [`c${index}`, { distinct: 'n' }])), 'up to 16 columns'],
])('a mistake is named (%#)', (columns, message) => {
  expect(() => planWith({ fields: { url: 'text', n: 'integer' }, tables: { t: { columns } } })).toThrow(message);
});

test("a table's name must leave room for its companion's", () => {
  const planOf = (bytes) => planWith({ tables: { ['t'.repeat(bytes)]: { columns: { x: { distinct: 'uuid' } } } } });
  expect(partsBeyondFirstFormat(planOf(54))).toHaveLength(1);
  expect(() => planOf(55)).toThrow('up to 54 bytes');
});

test('apply refuses another `at`, since the stored numbers are at the old one', () => {
  const planOf = (at) =>
    planWith({ fields: { n: 'integer' }, tables: { t: { columns: { x: { percentile: 'n', at } } } } });
  expect(evolvePlan(planOf(0.9), planOf(0.9), 2, 0).refusals).toEqual([]);
  expect(evolvePlan(planOf(0.9), planOf(0.95), 2, 0).refusals).toEqual([
    expect.stringContaining('tables.t.columns.x: '),
  ]);
});
