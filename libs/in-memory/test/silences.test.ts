import { drained, planWith } from './small-pipeline';

const columns = { n: { count: 'events' } };
const bySource = {
  fields: { source: { type: 'text', from: 'utm.source' } },
  tables: { t: { groupBy: ['source'], columns } },
};
const EVENTS = [
  { uuid: 'ann', event: 'view' },
  { uuid: 'bob', event: 'view' },
];
const messagesOf = async (driver) => (await driver.status()).warnings.map(({ message }) => message);

test('a table that skips every event is named, with the field that is to blame', async () => {
  expect((await (await drained(bySource, EVENTS)).status()).warnings).toEqual([
    { table: 't', field: null, message: expect.stringMatching(/^t has skipped every event, because .*source/) },
    {
      table: null,
      field: 'source',
      message: 'The field source is null in all 2 events: no event has a value at utm.source. It is used by t.',
    },
  ]);
});

test('one value ends the warnings for good', async () => {
  const driver = await drained(bySource, [...EVENTS, { uuid: 'cy', utm: { source: 'ad' } }]);
  expect(await messagesOf(driver)).toEqual([]);
  await driver.restart({ loseState: true });
  await driver.send(EVENTS);
  await driver.drain();
  expect(await messagesOf(driver)).toEqual([]);
});

test('nothing is said before the first event', async () => {
  expect(await messagesOf(await drained(bySource, []))).toEqual([]);
});

test('a field that apply adds is judged by the events since', async () => {
  const driver = await drained({ tables: { all: { columns } } }, EVENTS);
  await driver.apply(planWith({ ...bySource, tables: { all: { columns }, ...bySource.tables } }));
  await driver.drain();
  expect(await messagesOf(driver)).toEqual([]);
  await driver.send(EVENTS.slice(1));
  await driver.drain();
  expect(await messagesOf(driver)).toContainEqual(expect.stringContaining('source is null in the one event'));
});

test.each([
  [{ where: { event: 'buy' } }, {}, /t has skipped every event, because .*buy/],
  [{ each: 'items' }, {}, /no event has elements in items/],
  [
    { columns: { it: { sum: 'it' } } },
    { it: { type: 'decimal', compute: 'a * 2' }, a: 'decimal' },
    /it reads a, which is always null/,
  ],
  [{ groupBy: ['it'] }, { it: { type: 'text', from: 'event', extract: '(\\d)' } }, /has matched its pattern/],
  [{ groupBy: ['it'] }, { it: { type: 'text', default: 'none' } }, /is its default in all 2 events/],
  [
    { groupBy: ['it'] },
    { it: { type: 'text', case: [{ when: { event: 'buy' }, then: 'a' }] } },
    /none of its cases has held/,
  ],
])('%j with the fields %j is explained', async (table, fields, reason) => {
  const driver = await drained({ fields: { event: 'text', ...fields }, tables: { t: { columns, ...table } } }, EVENTS);
  expect((await messagesOf(driver)).join('\n')).toMatch(reason);
});

test('so is an input that filters everything out', async () => {
  const driver = await drained(
    { input: { where: { event: 'buy' } }, fields: { event: 'text' }, tables: { t: { columns } } },
    EVENTS,
  );
  expect((await messagesOf(driver))[0]).toMatch(/^Every event was filtered out/);
});
