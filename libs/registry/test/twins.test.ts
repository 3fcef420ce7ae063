// Schemas, values and wanted keys are all drawn at random. A library writes and reads each value, and a plain function
// picks the wanted part of what it read.
import avro from 'avsc';
import fc from 'fast-check';
import { parse } from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor';
import { avroTranscoder } from '../src/avro';
import { protobufTranscoder } from '../src/protobuf';
import { wantedAt } from '../src/wanted';
import { runs } from '@windrow/testing';
import { transcode } from './transcode';

const NAMES = ['a', 'b', 'c'];
const paths = fc.array(fc.array(fc.constantFrom(...NAMES, '0'), { minLength: 1, maxLength: 3 }), { maxLength: 8 });
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
const bytes = fc.uint8Array().map((array) => Buffer.from(array));
const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const keys = fc.constantFrom('', 'a', '"b"', 'é');
const below = (wanted, name) =>
  wanted.some((path) => path.length === 0) ? [[]] : wanted.filter(([key]) => key === name).map((path) => path.slice(1));
const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([key, it]) => [key, change(it)]));

/** A type is its `values`, and `plain`, which gives the JSON that is expected of one. */
const leaf = (schema, values, plain = (value) => value) => ({ schema, values, plain });
const listOf = (item) => ({
  values: fc.array(item.values, { maxLength: 3 }),
  plain: (list) => list.map((value) => item.plain(value, [[]])),
});
const mapOf = (item, keyValues = keys) => ({
  values: fc.dictionary(keyValues, item.values, { maxKeys: 3 }),
  plain: (map) => mapValues(map, (value) => item.plain(value, [[]])),
});
const recordOf = (members) => ({
  values: fc.record(Object.fromEntries(members.map(({ values }, index) => [NAMES[index], values]))),
  plain: (record, wanted) =>
    Object.fromEntries(
      members.flatMap(({ plain }, index) => {
        const part = below(wanted, NAMES[index]);
        return part.length === 0 ? [] : [[NAMES[index], plain(record[NAMES[index]], part)]];
      }),
    ),
});
const cases = (types) => types.chain((type) => fc.tuple(fc.constant(type), type.values, paths));
let serial = 0;

test('Avro is read as avsc reads it', () => {
  const leaves = fc.constantFrom(
    leaf(() => 'boolean', fc.boolean()),
    leaf(() => 'int', fc.integer()),
    leaf(() => 'long', fc.integer({ min: -(2 ** 51), max: 2 ** 51 })),
    leaf(() => 'double', double),
    leaf(() => 'string', text),
    leaf(
      () => 'bytes',
      bytes,
      (value) => value.toString('base64'),
    ),
    leaf(() => ({ type: 'enum', name: `E${serial++}`, symbols: NAMES }), fc.constantFrom(...NAMES)),
    leaf(
      () => ({ type: 'long', logicalType: 'timestamp-micros' }),
      fc.integer({ min: -(2 ** 51), max: 2 ** 51 }),
      (micros) => new Date(Math.floor(micros / 1000)).toISOString(),
    ),
  );
  const record = (inner) =>
    fc.array(inner, { maxLength: 3 }).map((members) => ({
      ...recordOf(members),
      schema: () => ({
        type: 'record',
        name: `R${serial++}`,
        fields: members.map(({ schema }, index) => ({ name: NAMES[index], type: schema() })),
      }),
    }));
  const orNull = ({ schema, values, plain }) => ({
    schema: () => ['null', schema()],
    values: fc.option(values),
    plain: (value, wanted) => (value === null ? null : plain(value, wanted)),
  });
  const typesAt = (depth) => {
    if (depth === 0) return leaves;
    const inner = typesAt(depth - 1);
    const bare = fc.oneof(
      leaves,
      record(inner),
      inner.map((item) => ({ ...listOf(item), schema: () => ({ type: 'array', items: item.schema() }) })),
      inner.map((item) => ({ ...mapOf(item), schema: () => ({ type: 'map', values: item.schema() }) })),
    );
    return fc.oneof(bare, bare.map(orNull));
  };

  const check = fc.property(cases(record(typesAt(3))), ([type, value, wanted]) => {
    const schema = type.schema();
    const twin = avro.Type.forSchema(schema, { wrapUnions: false });
    const payload = twin.toBuffer(value);
    const transcoder = avroTranscoder({ text: JSON.stringify(schema), references: [] }, wantedAt(wanted));
    expect(JSON.parse(transcode(transcoder, payload))).toEqual(type.plain(twin.fromBuffer(payload), wanted));
  });
  fc.assert(check, runs(300));
});

test('Protobuf is read as protobufjs reads it, from text and from a compiled file', () => {
  const scalar = (name, values, plain) => leaf(() => ({ name, declaration: '' }), values, plain);
  const leaves = fc.constantFrom(
    scalar('bool', fc.boolean()),
    scalar('double', double),
    scalar('string', text),
    scalar('bytes', bytes, (value) => Buffer.from(value).toString('base64')),
    scalar('Kind', fc.constantFrom('VIEW', 'CLICK')),
    ...['int32', 'sint32', 'sfixed32'].map((name) => scalar(name, fc.integer())),
    ...['uint32', 'fixed32'].map((name) => scalar(name, fc.integer({ min: 0, max: 2 ** 32 - 1 }))),
    ...['int64', 'sint64', 'sfixed64'].map((name) => scalar(name, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String))),
    ...['uint64', 'fixed64'].map((name) => scalar(name, fc.bigInt(0n, 2n ** 64n - 1n).map(String))),
  );
  const fieldsOf = (inner) =>
    fc.oneof(
      inner.map((item) => ({ ...item, spell: (name) => name })),
      inner.map((item) => ({ ...item, ...listOf(item), spell: (name) => `repeated ${name}` })),
      inner.map((item) => ({ ...item, ...mapOf(item), spell: (name) => `map<string, ${name}>` })),
    );
  const messagesAt = (depth) =>
    fc
      .array(fieldsOf(depth === 0 ? leaves : fc.oneof(leaves, messagesAt(depth - 1))), { maxLength: 3 })
      .map((members) => ({
        ...recordOf(members),
        schema: () => {
          const name = `M${serial++}`;
          const body = members.map(({ schema, spell }, index) => {
            const member = schema();
            return `${member.declaration} ${spell(member.name)} ${NAMES[index]} = ${1 + 70 * index};`;
          });
          return { name, declaration: `message ${name} { ${body.join('\n')} }` };
        },
      }));

  const check = fc.property(cases(messagesAt(2)), ([type, value, wanted]) => {
    const { name, declaration } = type.schema();
    const source = `syntax = "proto3"; package shop; enum Kind { VIEW = 0; CLICK = 1; } ${declaration}`;
    const { root } = parse(source);
    const twin = root.lookupType(name);
    const payload = twin.encode(twin.fromObject(value)).finish();
    const decoded = twin.toObject(twin.decode(payload), { defaults: true, longs: String, enums: String });
    const [file] = root.resolveAll().toDescriptor('proto3').file;
    const compiled = Buffer.from(descriptor.FileDescriptorProto.encode(file).finish()).toString('base64');
    for (const schema of [source, compiled]) {
      const transcoder = protobufTranscoder({ text: schema, references: [] }, wantedAt(wanted));
      expect(JSON.parse(transcode(transcoder, [0, ...payload]))).toEqual(type.plain(decoded, wanted));
    }
  });
  fc.assert(check, runs(200));
});
