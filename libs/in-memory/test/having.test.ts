import { PipelineDriver } from '../src/pipeline-driver';
import { drained, NOON, planWith } from './small-pipeline';

const fields = { url: 'text', price: 'decimal', paid: 'boolean', tags: 'map' };
const columns = {
  n: { count: 'events' },
  usual: { mean: 'price' },
  page: { last: 'url' },
  has_paid: { last: 'paid' },
  labels: { last: 'tags' },
};
const definitionOf = (having, more = {}) => ({
  fields,
  partitions: 1,
  predicates: { cheap: { price: { lt: 1 } } },
  tables: { t: { groupBy: ['uuid'], columns, having, ...more } },
});
const open = (having, more) => PipelineDriver.open(planWith(definitionOf(having, more)), { nowMs: NOON });

describe.each([{ tumbling: '1h' }, { hopping: '2h', every: '1h' }, { session: '1m' }, { sliding: '1m' }])(
  '%j',
  (window) => {
    test('has a row exactly while it holds, and writes nothing for one that does not', async () => {
      const driver = await open({ n: [2, 5] }, { window });
      const rows = window.hopping ? 2 : 1;
      const history = [];
      for (let count = 1, seen = 0; count <= 5; count++) {
        await driver.restart({ loseState: true });
        await driver.send([{ uuid: 'ann', timestamp: NOON }]);
        await driver.drain();
        const ops = driver.cluster
          .records({ topic: 'shop-summary', partition: 0 })
          .map(({ value }) => JSON.parse(value))
          .flatMap(({ op, table }) => (table === 't' ? op : []));
        history.push([ops.slice(seen), driver.rows('t').map(({ n }) => n)]);
        seen = ops.length;
      }
      const each = (value) => Array(rows).fill(value);
      expect(history).toEqual([
        [[], []],
        [each('set'), each(2)],
        [each('delete'), []],
        [[], []],
        [each('set'), each(5)],
      ]);
    });
  },
);

test('sessions that merge into one that fails are both deleted', async () => {
  const driver = await open({ n: 1 }, { window: { session: '10s' } });
  const counts = [];
  for (const agosMs of [[20_000, 0], [10_000]]) {
    await driver.send(agosMs.map((agoMs) => ({ uuid: 'ann', timestamp: NOON - agoMs })));
    await driver.drain();
    counts.push(driver.rows('t').length);
  }
  expect(counts).toEqual([2, 0]);
});

test.each([
  [{ usual: { gt: 1.25 } }, ['bob']],
  [{ usual: 1.25 }, ['ann']],
  [{ not: { usual: { gt: 0 } } }, ['cy']],
  [{ page: { startsWith: '/é' } }, ['ann']],
  [{ has_paid: true }, ['bob']],
  [{ 'labels.kind': 'vip' }, ['bob']],
  [{ or: [{ uuid: 'cy' }, { n: 2 }] }, ['ann', 'cy']],
])('%j keeps the rows of %j', async (having, visitors) => {
  const driver = await drained(definitionOf(having), [
    { uuid: 'ann', price: 1, paid: false },
    { uuid: 'ann', price: 1.5, url: '/été' },
    { uuid: 'bob', price: 2, url: '/', paid: true, tags: { kind: 'vip' } },
    { uuid: 'cy' },
  ]);
  expect(driver.rows('t').map(({ uuid }) => uuid)).toEqual(visitors);
});

test.each([
  [{ n: 1 }, { groupBy: ['url'], columns: { n: columns.n } }, 'Add uuid to groupBy'],
  [{ price: 1 }, {}, 'The table has no column or groupBy field "price"'],
  [{ usaul: 1 }, {}, 'Did you mean "usual"?'],
  [{ is: 'cheap' }, {}, 'A named predicate tests events'],
  [{ n: { gte: 'many' } }, {}, 'having.n.gte'],
])('%j with %j is refused', (having, more, message) => {
  expect(() => planWith(definitionOf(having, more))).toThrow(message);
});

test.each([
  [undefined, { n: 1 }],
  [{ n: 1 }, undefined],
  [{ n: 1 }, { n: 2 }],
])('apply refuses to go from %j to %j, and says what to do', async (was, is) => {
  await expect((await open(was)).apply(planWith(definitionOf(is)))).rejects.toThrow(
    /tables\.t\.having: .* Add a table of another name/,
  );
});

test('a row that was written before its table gained a column is still deleted', async () => {
  const driver = await open({ n: 1, uuid: 'ann' });
  await driver.send([{ uuid: 'ann' }]);
  await driver.drain();
  expect(driver.rows('t')).toHaveLength(1);
  await driver.apply(planWith(definitionOf({ uuid: 'ann', n: 1 }, { columns: { top: { max: 'price' }, ...columns } })));
  await driver.send([{ uuid: 'ann' }]);
  await driver.drain();
  expect(driver.rows('t')).toEqual([]);
});
