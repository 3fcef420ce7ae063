import { compilePipeline } from '@windrow/pipeline';
import { PipelineDriver } from '../src/pipeline-driver';

const NOON = Date.UTC(2026, 0, 5, 12);
const NAMES = [...'abcdefghijklmnop'];

async function run(table, events) {
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    fields: Object.fromEntries(NAMES.map((name) => [name, 'text'])),
    tables: { rows: { groupBy: ['uuid'], window: { tumbling: '1m' }, columns: { n: { count: 'events' } }, ...table } },
  });
  const driver = await PipelineDriver.open(plan, { nowMs: NOON });
  await driver.send(events.map((event) => ({ uuid: 'ann', ...event })));
  await driver.drain();
  return { rows: driver.rows('rows'), reasons: driver.rejects.map(({ detail }) => detail) };
}

test('a key may have 2,500 bytes', async () => {
  const { rows, reasons } = await run({}, [{ uuid: 'é'.repeat(1250) }, { uuid: `${'é'.repeat(1250)}x` }]);
  expect(rows).toHaveLength(1);
  expect(reasons).toEqual(['The groupBy fields of rows take 2501 bytes; the limit is 2500.']);
});

test('an event may lie in 1,000 windows', async () => {
  expect((await run({ window: { hopping: '1000s', every: '1s' } }, [{}])).rows).toHaveLength(1000);
  await expect(run({ window: { hopping: '1001s', every: '1s' } }, [])).rejects.toThrow('1001 rows; the limit is 1000');
});

test.each([
  [{ tumbling: '1m' }, 65_536],
  [{ session: '1m' }, 16_384],
])('a row of %j that many events fill with text still fits a Kafka record', async (window, share) => {
  const columns = Object.fromEntries(NAMES.map((name) => [name, { last: name }]));
  // JSON takes six bytes for each of these.
  const longest = NAMES.map((name) => ({ [name]: '\x01'.repeat(share) }));
  const { rows, reasons } = await run({ window, columns }, [...longest, { p: 'x'.repeat(share + 1) }]);
  expect(NAMES.map((name) => rows[0][name].length)).toEqual(NAMES.map(() => share));
  expect(reasons).toEqual([`The value for rows.p takes ${share + 1} bytes; the limit is ${share}.`]);
});
