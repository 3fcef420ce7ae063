import { join } from 'node:path';
import { createTestDriver, definePipeline, runWorker } from '../src';

const NOW = '2026-01-05T12:00:00Z';
const SHOP = {
  name: 'shop',
  input: { topics: ['clicks', 'orders'], visitor: 'uuid' },
  fields: { n: 'integer' },
  tables: { totals: { groupBy: [], window: { tumbling: '1m' }, columns: { n: { sum: 'n' } } } },
};

test('definePipeline returns what it was given, or names each problem', () => {
  expect(definePipeline(SHOP)).toBe(SHOP);
  expect(() => definePipeline({ ...SHOP, flushEvry: '1s', fields: {} })).toThrow(
    /Did you mean "flushEvery".*\ntables\.totals\.columns\.n\.sum: Unknown field "n"/,
  );
});

test('calls that are not awaited take effect in order', async () => {
  const driver = await createTestDriver(SHOP, { now: NOW, inputPartitions: 2 });
  void driver.send([{ uuid: 'ann', n: 1 }, 'not JSON']);
  void driver.advance('1m');
  void driver.send([{ uuid: 'ann', n: '9007199254740993' }], { topic: 'orders', partition: 1 });
  void driver.drain();
  expect((await driver.rows('totals')).map(({ n }) => n)).toEqual([1, '9007199254740993']);
  expect(driver.now()).toEqual(new Date('2026-01-05T12:01:00Z'));
  expect(await driver.rejects()).toMatchObject([{ reason: 'invalid', source_topic: 'clicks', source_offset: 1 }]);
  expect(await driver.counts()).toEqual({
    events: { read: 3, accepted: 2, filtered: 0, invalid: 1, duplicate: 0 },
    tables: { totals: { counted: 2, late: 0, skipped: 0, completeUntil: null } },
  });
});

test('the driver takes a file, and has the views of campaigns', async () => {
  const driver = await createTestDriver(join(__dirname, '../../../examples/tracking.yaml'), { now: new Date(NOW) });
  await driver.send([
    { uuid: 'ann', event: 'exposure', experiment_id: 'x', variation: 'A' },
    { uuid: 'ann', event: 'conversion', revenue: 2.5 },
  ]);
  await driver.drain();
  expect(await driver.rows('campaign_counters')).toMatchObject([{ hits: 1, conversions: 1, revenue: '2.5' }]);
});

test('the driver says what is wrong with a call', async () => {
  await expect(createTestDriver(SHOP, { now: 'noon' })).rejects.toThrow('options.now: expected a Date');
  const driver = await createTestDriver(SHOP);
  await expect(driver.send({ uuid: 'ann' })).rejects.toThrow('takes an array');
  await expect(driver.send([], { topic: 'order' })).rejects.toThrow('Did you mean "orders"?');
  await expect(driver.send([], { partition: 1 })).rejects.toThrow('inputPartitions is 1');
  await expect(driver.advance(5000)).rejects.toThrow('such as 30s, not 5000');
  await expect(driver.rows('total')).rejects.toThrow('Did you mean "totals"?');
});

describe('runWorker, with its signal aborted so that it connects to nothing', () => {
  const OPTIONS = {
    kafka: { brokers: ['127.0.0.1:9092'] },
    databaseUrl: 'postgres://127.0.0.1/shop',
    signal: AbortSignal.abort(),
  };

  test('stops at once', () => expect(runWorker(SHOP, OPTIONS)).resolves.toBe('stopped'));

  test.each([
    [{ databaseUrl: undefined }, /^options\.databaseUrl: .*undefined/],
    [{ databaseUrl: 'postgres://me:secret/x@127.0.0.1/shop' }, /^The password in options\.databaseUrl has a \//],
    [{ kafka: { brokers: ['a:1,b:2'] } }, /^options\.kafka\.brokers must be a list of host:port/],
    ...[
      [{ clientSecret: 'secret' }, /^options\.kafka\.sasl/],
      [
        { tokenUrl: 'http://me:secret@127.0.0.1:1', clientId: 'a', clientSecret: 'b' },
        /^options\.kafka\.sasl\.tokenUrl must/,
      ],
      [{ tokenFile: 'token', extensions: { auth: 'secret' } }, /^Each of options\.kafka\.sasl\.extensions/],
    ].map(([sasl, text]) => [
      { kafka: { brokers: ['127.0.0.1:1'], sasl: { mechanism: 'oauthbearer', ...sasl } } },
      text,
    ]),
    [{ schemaRegistryUrl: 'me:secret@registry' }, /^options\.schemaRegistryUrl must be http/],
    [{ threads: 0 }, /^options\.threads: /],
    [{ drian: true }, /^options: .*"drian"/],
  ])('refuses %j', async (options, message) => {
    const error = await runWorker(SHOP, { ...OPTIONS, ...options }).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain('secret');
  });
});
