import { ByteWriter } from '@windrow/bytes';
import { batchFrom, MemoryCluster, readToEnd } from '@windrow/log';
import { compilePipeline } from '@windrow/pipeline';
import { missingRegistry } from '@windrow/plan';
import { UnavailableError } from '@windrow/runtime';
import { ManualClock } from '@windrow/testing';
import { RegistryClient, RegistryDecoder, SchemaCache } from '../src';
import { captured, serveCaptures } from './captured-registry';
import captures from './captures.json';

const HEADER = '__value_schema_id';
const TIME = '2026-01-05T12:00:00.250Z';
const ITEMS = [
  { sku: 'a', price: '19.99' },
  { sku: 'b', price: '-0.05' },
];
const ORDER = {
  uuid: 'protobuf',
  timestamp: TIME,
  kind: 'PURCHASE',
  properties: { plan: 'pro' },
  items: ITEMS,
  total: { currency_code: 'EUR', units: '19', nanos: 940_000_000, amount: '19.94' },
  place: { city: 'Oslo' },
  coupon: null,
  returns: 0,
  serial: '18446744073709551615',
  extra: { seats: 2, trial: null, tags: ['x', true] },
};
const BASIC = { timestamp: TIME, properties: { plan: 'pro' } };
const AVRO_ORDER = { ...BASIC, uuid: 'avro', coupon: null, items: ITEMS, place: { city: 'Oslo' } };

let registry;
beforeEach(async () => (registry = await serveCaptures()));
afterEach(() => registry.stop());

async function batchOf(records) {
  const log = new MemoryCluster(new ManualClock()).connect();
  const partition = { topic: 'events', partition: 0 };
  await log.createTopics([{ topic: 'events', partitions: 1, settings: {} }]);
  await log.append([{ ...partition, records }]);
  for await (const batch of readToEnd(log, partition, 0)) return batch;
}

function decoderOf(paths) {
  const fields = Object.fromEntries(paths.map((from, index) => [`field_${index}`, { type: 'text', from }]));
  const plan = compilePipeline({
    name: 'shop',
    input: { topics: ['events'], visitor: 'uuid' },
    fields,
    tables: { totals: { groupBy: ['uuid'], window: { tumbling: '1h' }, columns: { events: { count: 'events' } } } },
  });
  return new RegistryDecoder(new SchemaCache(new RegistryClient(registry.url), new ManualClock()), plan);
}

function eventAt(decoder, batch, index) {
  const json = new ByteWriter();
  const fault = decoder.appendJson(batch, index, json);
  if (fault !== undefined) expect(json.length).toBe(0);
  return fault ?? JSON.parse(json.view().toString());
}

/** The event, or why it is invalid. */
async function read(record, paths = []) {
  const [batch, decoder] = [await batchOf([record]), decoderOf(paths)];
  await decoder.prepare(batch);
  expect(decoder.isFramed(batch, 0)).toBe(true);
  return eventAt(decoder, batch, 0);
}

describe.each(['prefix', 'header'])("Confluent's serializers, with the schema's id in a %s", (framing) => {
  test.each([
    ['python', 'avro', AVRO_ORDER],
    ['python', 'json', { ...BASIC, uuid: 'json' }],
    ['python', 'protobuf', ORDER],
    [
      'python',
      'proto2',
      {
        uuid: 'proto2',
        absent: null,
        ratio: 0.1,
        open: false,
        size: 'LARGE',
        line: [{ sku: 'a' }],
        counts: { 0: 0, '-7': 2 },
      },
    ],
    ['python', 'edition', { uuid: 'edition', absent: null, zero: 0, part: { sku: 'a' }, parts: { x: { sku: 'b' } } }],
    ['javascript', 'avro', { ...BASIC, uuid: 'avro' }],
    ['javascript', 'json', { ...BASIC, uuid: 'json' }],
    ['javascript', 'protobuf', ORDER],
  ])('%s, %s', async (language, name, expected) => {
    expect(await read(captured(language, framing, name), Object.keys(expected))).toEqual(expected);
  });
});

test('every type that needs no reference has the names and numbers that its makers gave it', async () => {
  const { sent } = captures.records.python.prefix.known;
  const second = '1970-01-01T00:00:01.000Z';
  const expected = {
    ...sent,
    google_type_Date: '01-02-03',
    google_type_Interval: { start_time: second, end_time: second },
    confluent_Meta: { doc: '1', params: {}, tags: ['3'], rules: [] },
    confluent_type_Decimal: '0.001',
    google_protobuf_Any: { type_url: '1', value: 'AQ==' },
    google_protobuf_Api: { name: '1', source_context: { file_name: '1' }, syntax: expect.anything() },
    google_protobuf_Duration: '1000000002e-9',
    google_protobuf_Empty: {},
    google_protobuf_FieldMask: { paths: ['1'] },
    google_protobuf_Field: { type_url: '6', json_name: '10' },
    google_protobuf_FileDescriptorProto: { name: null, message_type: [] },
    google_protobuf_UInt64Value: '1',
  };
  const record = captured('python', 'prefix', 'known');
  expect(await read(record, Object.keys(expected))).toMatchObject(expected);
  expect(await read(record)).toEqual({});
});

test.each(['avro', 'protobuf'])(
  'in %s, arrays, maps and strings are whole whatever is wanted below them',
  async (name) => {
    const paths = ['items.0.price', 'items.sku', 'properties.other.deep', 'place.city.name.first'];
    const expected = { ...BASIC, uuid: name, items: ITEMS, place: { city: 'Oslo' } };
    expect(await read(captured('python', 'prefix', name), paths)).toEqual(expected);
  },
);

describe('a frame', () => {
  const { value: bare, headers } = captured('python', 'header', 'avro');
  const prefixed = captured('python', 'prefix', 'avro').value;
  const event = { uuid: 'avro', timestamp: TIME };

  test('may hold an id in the header, or a GUID in the value', async () => {
    expect(await read({ value: bare, headers: { [HEADER]: prefixed.subarray(0, 5) } })).toEqual(event);
    expect(await read({ value: Buffer.concat([headers[HEADER], bare]) })).toEqual(event);
  });

  test('is not sought in a value that fits its header, though it starts with a zero byte', async () => {
    expect(bare[0]).toBe(0);
    await read({ value: bare, headers });
    expect(registry.requests.filter((url) => url.includes('/ids/'))).toEqual([]);
  });

  test.each(['avro', 'protobuf', 'json'])(
    'of %s that was left in the header of a new value is passed over',
    async (name) => {
      const stale = captured('python', 'header', name).headers;
      expect(await read({ value: prefixed, headers: stale })).toEqual(event);
      expect(await read({ value: '{"uuid":"plain"}\n', headers: stale })).toEqual({ uuid: 'plain' });
    },
  );

  test('that is damaged or unknown makes the event invalid, unless that is JSON', async () => {
    const unknown = { [HEADER]: Buffer.alloc(17, 1) };
    expect(await read({ value: bare, headers: unknown })).toBe(
      'The schema registry has no schema 01010101-0101-0101-0101-010101010101.',
    );
    expect(await read({ value: bare, headers: { [HEADER]: '7' } })).toContain('holds no schema id');
    expect(await read({ value: bare.subarray(0, 9), headers })).toContain('it ends too soon');
    expect(await read({ value: '{}', headers: unknown })).toEqual({});
  });

  test('is found in what is left of a batch, and never in plain JSON or a tombstone', async () => {
    const batch = await batchOf([
      { value: '{}', headers: { a: 'b' } },
      { value: null, headers },
      { value: bare, headers },
    ]);
    const decoder = decoderOf([]);
    await decoder.prepare(batch);
    expect([0, 1, 2].map((index) => decoder.isFramed(batch, index))).toEqual([false, false, true]);
    expect(eventAt(decoder, batchFrom(batch, 2), 0)).toEqual(event);
  });

  test('in a header waits for a registry that is away', async () => {
    registry.stop();
    await expect(read({ value: bare, headers })).rejects.toThrow(UnavailableError);
  });

  test('names the missing setting when there is no registry', async () => {
    const batch = await batchOf([
      { value: prefixed },
      { value: 'x', headers },
      { value: '{"a"}', headers },
      { value: 'x' },
    ]);
    expect([0, 1, 2, 3].map((index) => missingRegistry(batch, index))).toEqual([
      expect.stringContaining('a zero byte'),
      expect.stringContaining(`${HEADER}, but SCHEMA_REGISTRY_URL is not set`),
      undefined,
      undefined,
    ]);
  });
});
