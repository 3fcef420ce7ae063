import { drained, NOON, planWith, reasonsOf } from './small-pipeline';

const fields = {
  country: 'text',
  sku: { type: 'text', from: 'items[].sku' },
  price: { type: 'decimal', from: 'items[].price' },
  quantity: { type: 'integer', from: 'items[].quantity', default: 1 },
  line: { type: 'decimal', compute: 'price * quantity' },
};
const columns = { lines: { count: 'events' }, buyers: { count: 'visitors' }, sold: { sum: 'line' } };
const sales = { each: 'items', groupBy: ['sku'], columns };
const orders = { columns: { n: { count: 'events' } } };
const definition = { fields, tables: { sales, orders } };
const [hat, sock] = [
  { sku: 'hat', price: 10.5 },
  { sku: 'sock', price: '0.1', quantity: 3 },
];
const order = (items, more = {}) => ({ uuid: 'ann', items, ...more });

test('a table counts each element, and status counts the event once', async () => {
  const driver = await drained(definition, [
    order([hat, sock, hat]),
    order([sock], { uuid: 'bob' }),
    order([]),
    order(null),
  ]);
  expect(driver.rows('sales')).toMatchObject([
    { sku: 'hat', lines: 2, buyers: 1, sold: '21' },
    { sku: 'sock', lines: 2, buyers: 2, sold: '0.6' },
  ]);
  expect(driver.rows('orders')).toMatchObject([{ n: 4 }]);
  expect((await driver.status()).tables.sales).toMatchObject({ counted: 2, skipped: 2, late: 0 });
});

test.each([
  ['in a string', JSON.stringify([hat])],
  ['that is written as its one element', hat],
])('an array %s is read', async (_, items) => {
  expect((await drained(definition, [order(items)])).rows('sales')).toMatchObject([{ sku: 'hat', sold: '10.5' }]);
});

test("where and groupBy may mix the element's fields with the event's", async () => {
  const tables = { sales: { ...sales, groupBy: ['country', 'sku'], where: { price: { gt: 1 }, country: 'FR' } } };
  const events = [order([hat, sock], { country: 'FR' }), order([hat], { country: 'DE' })];
  expect((await drained({ fields, tables }, events)).rows('sales')).toMatchObject([
    { country: 'FR', sku: 'hat', lines: 1 },
  ]);
});

test('elements may be plain values', async () => {
  const tags = { each: 'tags', groupBy: ['tag'], columns: { n: { count: 'events' } } };
  const driver = await drained({ fields: { tag: { type: 'text', from: 'tags[]' } }, tables: { tags } }, [
    { uuid: 'ann', tags: ['a', 'b', 'a'] },
  ]);
  expect(driver.rows('tags')).toMatchObject([
    { tag: 'a', n: 2 },
    { tag: 'b', n: 1 },
  ]);
});

test('a bad element is named', async () => {
  const driver = await drained(definition, [order([hat, { sku: 'x', price: 'free' }])]);
  expect(reasonsOf(driver)).toEqual([expect.stringMatching(/^The field price of items\[1\] .*"free"/)]);
  expect(driver.rows('sales')).toEqual([]);
});

test('an array may have 1,000 elements; of a longer one, only the tables with each refuse the event', async () => {
  const driver = await drained(definition, [
    ...Array(9).fill(order(Array(1000).fill(hat))),
    order(Array(1001).fill(sock)),
  ]);
  expect(driver.rows('sales')).toMatchObject([{ sku: 'hat', lines: 9000 }]);
  expect(driver.rows('orders')).toMatchObject([{ n: 10 }]);
  expect(reasonsOf(driver)).toEqual(['items has more than the limit of 1000 elements.']);
});

test('a late event is listed once, however many elements it has', async () => {
  const driver = await drained(definition, [order([hat], { timestamp: NOON })]);
  await driver.send([order([hat, sock], { timestamp: NOON - 86_400_000 })]);
  await driver.drain();
  expect((await driver.status()).tables.sales).toMatchObject({ counted: 1, late: 1 });
  expect(driver.rejects.filter(({ table_name }) => table_name === 'sales')).toHaveLength(1);
});

test('a table with each can be added by apply, and filled by rebuild', async () => {
  const driver = await drained({ tables: { orders } }, [
    order([hat, sock], { timestamp: NOON - 7_200_000 }),
    order([], { timestamp: NOON }),
  ]);
  await driver.apply(planWith(definition));
  await driver.drain();
  await driver.rebuild('sales');
  expect(driver.rows('sales')).toMatchObject([
    { sku: 'hat', sold: '10.5' },
    { sku: 'sock', sold: '0.3' },
  ]);
});

test("an element's field is refused outside each", () => {
  expect(() => planWith({ fields, tables: { sales, orders: { ...orders, groupBy: ['sku'] } } })).toThrow(/each: items/);
});
