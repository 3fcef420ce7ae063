import avro from 'avsc';
import fc from 'fast-check';
import { parse } from 'protobufjs';
import { avroTranscoder } from '../src/avro';
import { protobufTranscoder } from '../src/protobuf';
import { transcode } from './transcode';

describe('Avro', () => {
  const record = (fields, name = 'Event') => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const read = (schema, payload, wanted = 'all', references = []) =>
    transcode(avroTranscoder({ text: JSON.stringify(schema), references }, wanted), payload);
  const encode = (schema, value) => avro.Type.forSchema(schema).toBuffer(value);
  const mixed = record({
    text: 'string',
    count: 'long',
    ratio: 'double',
    flag: 'boolean',
    maybe: ['null', 'string', 'int'],
    tags: { type: 'map', values: { type: 'array', items: 'int' } },
    kind: { type: 'enum', name: 'Kind', symbols: ['a', 'b'] },
    next: ['null', 'Event'],
  });
  const leaf = fc.record({
    text: fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' })),
    count: fc.integer({ min: -(2 ** 51), max: 2 ** 51 }),
    ratio: fc.double({ min: 1e-9, max: 1e30, noNaN: true }),
    flag: fc.boolean(),
    maybe: fc.oneof(fc.constant(null), fc.string(), fc.integer()),
    tags: fc.dictionary(fc.constantFrom('', 'a', '"b"'), fc.array(fc.integer())),
    kind: fc.constantFrom('a', 'b'),
    next: fc.constant(null),
  });
  const events = fc.tuple(leaf, leaf).map(([outer, next]) => ({ ...outer, next }));

  test('reads what avsc writes, and only the keys that are wanted', () => {
    const wanted = new Map([
      ['kind', 'all'],
      ['next', new Map([['count', 'all']])],
    ]);
    const check = fc.property(events, (event) => {
      const payload = encode(mixed, event);
      expect(JSON.parse(read(mixed, payload))).toEqual(event);
      expect(JSON.parse(read(mixed, payload, wanted))).toEqual({ kind: event.kind, next: { count: event.next.count } });
    });
    fc.assert(check, { seed: 1 });
  });

  test('refuses every payload that is cut short or too long', () => {
    const payload = encode(mixed, fc.sample(events, { seed: 2, numRuns: 1 })[0]);
    for (let end = 0; end < payload.length; end++)
      expect(() => read(mixed, payload.subarray(0, end))).toThrow('too soon');
    expect(() => read(mixed, [...payload, 0, 0])).toThrow('2 bytes are left over');
  });

  test('keeps all 64 bits', () => {
    expect(read('long', [0xfe, ...Array(8).fill(0xff), 1])).toBe('9223372036854775807');
    expect(read('long', [...Array(9).fill(0xff), 1])).toBe('-9223372036854775808');
  });

  test.each([
    [{ type: 'long', logicalType: 'timestamp-millis' }, 1_700_000_000, '1970-01-20T16:13:20.000Z'],
    [{ type: 'long', logicalType: 'timestamp-micros' }, 1_767_614_405_007_999, '2026-01-05T12:00:05.007Z'],
    [{ type: 'int', logicalType: 'date' }, 20_458, '2026-01-05'],
    [{ type: 'bytes', logicalType: 'decimal', scale: 2 }, Buffer.from([0x07, 0xcf]), '19.99'],
    [{ type: 'fixed', name: 'D', size: 2, logicalType: 'decimal', scale: 3 }, Buffer.from([0xff, 0xfb]), '-0.005'],
    [
      { type: 'fixed', name: 'U', size: 16, logicalType: 'uuid' },
      Buffer.alloc(16, 0xab),
      'abababab-abab-abab-abab-abababababab',
    ],
    ['float', 19.99, 19.99],
    ['double', NaN, 'NaN'],
  ])('spells %j', (schema, value, expected) => {
    expect(JSON.parse(read(schema, encode(schema, value)))).toBe(expected);
  });

  test('finds a renamed field by its alias, and a type in a reference', () => {
    const references = [{ name: 'geo.Place', text: JSON.stringify(record({ id: 'int' }, 'geo.Place')) }];
    const schema = { ...record({}), namespace: 'geo', fields: [{ name: 'to', aliases: ['at'], type: 'Place' }] };
    expect(read(schema, [14], new Map([['at', 'all']]), references)).toBe('{"at":{"id":7}}');
  });

  test('rounds a time before 1970 down, however long its number is', () => {
    const nanos = { type: 'long', logicalType: 'timestamp-nanos' };
    expect(read(nanos, encode('long', -1e15 - 1))).toBe(JSON.stringify(new Date(-1e9 - 1)));
  });

  test('takes a value that is only bytes as it was sent', () => {
    expect(read('bytes', Buffer.from('{"a":1}'))).toBe('{"a":1}');
  });

  test('reads blocks that state their size', () => {
    expect(read({ type: 'array', items: 'int' }, [3, 4, 2, 4, 2, 6, 0])).toBe('[1,2,3]');
  });

  test('bounds what a few bytes can unfold to', () => {
    expect(() => read({ type: 'array', items: 'null' }, encode('long', 2 ** 40))).toThrow('unfolds');
    expect(() => read(record({ next: 'Event' }), [])).toThrow('nested more than');
  });
});

describe('Protobuf', () => {
  const read = (text, payload, references = []) =>
    JSON.parse(transcode(protobufTranscoder({ text, references }, 'all'), payload));
  const text = `syntax = "proto3"; package shop;
    enum Kind { VIEW = 0; CLICK = 1; }
    message First { int32 page_count = 1; optional int32 age = 2; Kind kind = 3; bool ok = 4; }
    message Second {
      message Inner {
        uint64 id = 1; sint64 delta = 2; map<int64, string> names = 3; oneof o { string a = 4; int32 b = 5; }
      }
      string page_url = 1;
    }`;
  const encode = (name, value, source = text) => {
    const type = parse(source, { keepCase: true }).root.lookupType(name);
    return type.encode(type.fromObject(value)).finish();
  };

  test('reads a message of nothing but defaults, after an enum', () => {
    expect(read(text, [0])).toEqual({ page_count: 0, age: null, kind: 'VIEW', ok: false });
  });

  test('follows message indexes, and keeps all 64 bits', () => {
    expect(read(text, [2, 2, ...encode('Second', { page_url: '/' })])).toEqual({ page_url: '/' });
    const inner = { id: '18446744073709551615', delta: '-9007199254740993', names: { 12: 'x' }, b: 0 };
    expect(read(text, [4, 2, 0, ...encode('Inner', inner)])).toEqual({ ...inner, a: null });
    expect(() => read(text, [2, 4])).toThrow('no message at index 2');
  });

  test('refuses a string that is cut short', () => {
    expect(() => read(text, [2, 2, ...encode('Second', { page_url: '/long' }).subarray(0, -1)])).toThrow(
      'out of range',
    );
  });

  test('reads well-known types, references and custom options', () => {
    const references = [
      { name: 'place.proto', text: 'syntax = "proto3"; package shop; message Place { string city = 1; }' },
    ];
    const schema = `syntax = "proto3"; package shop; import "place.proto";
      extend google.protobuf.FieldOptions { bool personal = 50000; }
      message Event {
        google.protobuf.Timestamp at = 1; google.protobuf.Int32Value n = 2; google.protobuf.Struct extra = 3;
        confluent.type.Decimal price = 4; Place place = 5 [(personal) = true]; google.protobuf.StringValue unset = 6;
      }`;
    const sameOnTheWire = `syntax = "proto3";
      message Time { int64 s = 1; int32 ns = 2; } message Empty {} message Value { string text = 3; }
      message Struct { map<string, Value> f = 1; } message Decimal { bytes v = 1; int32 scale = 3; }
      message Place { string city = 1; }
      message Event { Time at = 1; Empty n = 2; Struct extra = 3; Decimal price = 4; Place place = 5; }`;
    const event = {
      at: { s: 1_767_614_400, ns: 250e6 },
      n: {},
      extra: { f: { plan: { text: 'pro' } } },
      price: { v: [0x07, 0xcf], scale: 2 },
      place: { city: 'Oslo' },
    };
    expect(read(schema, [0, ...encode('Event', event, sameOnTheWire)], references)).toEqual({
      at: '2026-01-05T12:00:00.250Z',
      n: 0,
      extra: { plan: 'pro' },
      price: '19.99',
      place: { city: 'Oslo' },
      unset: null,
    });
  });
});
