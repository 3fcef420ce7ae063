import { protobufTranscoder } from '../src/protobuf';
import { transcode } from './transcode';

const read = (text, payload, references = []) =>
  JSON.parse(transcode(protobufTranscoder({ text, references }, 'all'), payload));
const proto3 = (body) => `syntax = "proto3"; ${body}`;

test("reads a map as Confluent's registry prints it", () => {
  const text = `syntax = "proto3";
    package shop;

    message Event {
      repeated .shop.Event.CountsEntry counts = 1;

      message CountsEntry {
        option map_entry = true;

        string key = 1;
        int32 value = 2;
      }
      message Inner { int32 n = 1; }
    }`;
  const entry = (key, value) => [10, 5, 10, 1, key.charCodeAt(0), 16, value];
  expect(read(text, [0, ...entry('a', 1), ...entry('b', 2), ...entry('a', 3), 10, 0])).toEqual({
    counts: { a: 3, b: 2, '': 0 },
  });
  // Python's serializer counts the entry among the nested messages, and JavaScript's does not.
  for (const index of [2, 0]) expect(read(text, [4, 0, index, 8, 7])).toEqual({ n: 7 });
});

test('finds a nested message whose serializer counted the entries of maps, unless two could be meant', () => {
  const text = (more) =>
    proto3(
      `message Event { map<int32, int32> a = 1; map<int32, int32> b = 2; ${more} message Inner { int32 n = 1; } }`,
    );
  for (const index of [0, 2, 4]) expect(read(text(''), [4, 0, index, 8, 7])).toEqual({ n: 7 });
  expect(() => read(text(''), [4, 0, 6])).toThrow('no message at index 3');
  expect(() => read(text('message Other {}'), [4, 0, 4])).toThrow('no message at index 2');
});

test.each([
  '(confluent.field_meta) = { params: [ { value: "int8", key: "connect.type" }, { key: "b" } ], tags: ["PII"] }',
  '(a) = { [some.extension]: 1 [type.googleapis.com/a.B] { c: [] } d < e: -inf > }',
  '(buf.validate.field).cel = { expression: "this != \'}\' && \\"];\\" // no" "more" }',
  '(a).(b.c).d = -1.5e+3, (.e) = 0x1F, deprecated = true, json_name = "x"',
  '(a) = { default: 3; map_entry: true; b: [[{}]] /* } */ }',
])('passes over the option %s, wherever it stands', (option) => {
  const statement = `option ${option.split(', (.e)')[0]};`;
  const text = proto3(`${statement}
    message Event {
      ${statement}
      int32 n = 1 [${option}];
      map<string, Kind> kinds = 2 [${option}];
      oneof choice { ${statement} Kind kind = 3 [${option}]; }
    }
    enum Kind { ${statement} VIEW = 0 [${option}]; }
    service Shop { ${statement} rpc Send (stream Event) returns (Absent) { ${statement} } }`);
  expect(read(text, [0, 8, 7, 24, 0])).toEqual({ n: 7, kinds: {}, kind: 'VIEW' });
});

test.each([
  ['empty statements', proto3('; message Event { ; int32 n = 1;; };;')],
  ['a package and an import after a message', proto3('message Event { int32 n = 1; } import public "a"; package a.b;')],
  [
    'reservations',
    'message Event { reserved 2, 9 to max; reserved "a"; extensions 3 [declaration = { a: 1 }]; optional int32 n = 1; }',
  ],
  ['edition 2024', 'edition = "2024"; import option "a"; export message Event { reserved a; int32 n = 1; }'],
  [
    'declared options',
    proto3('message Event { extend .google.protobuf.FieldOptions { Absent a = 5000; } int32 n = 1; }'),
  ],
  ['a byte order mark and comments', "\ufeff// \"a\r\nsyntax = 'proto3'; /* { */ message Event { int32 n = 1; } // }"],
])('reads a file with %s', (_, text) => {
  expect(read(text, [0, 8, 7])).toEqual({ n: 7 });
});

test('keeps the options that change what a payload means', () => {
  const legacy = `enum Kind { option allow_alias = true; A = 0; B = 1; C = 1; D = 2; }
    message Event {
      optional string s = 1 [(a) = 1, default = "x, ]" " y"]; optional int32 n = 2 [default = - 5]; optional Kind option = 3;
    }`;
  expect(read(legacy, [0, 24, 2])).toEqual({ s: 'x, ] y', n: -5, option: 'D' });
  const modern = `edition = "2023"; option features = { field_presence: IMPLICIT };
    message Event { int32 a = 1; int32 b = 2 [features.field_presence = EXPLICIT]; }`;
  expect(read(modern, [0])).toEqual({ a: 0, b: null });
});

test('finds a type in the scopes around a field, and not in a sibling', () => {
  const text = proto3(`message Event { message Other { message Item { string s = 1; } } Item item = 1; }
    message Item { int32 n = 1; }`);
  expect(read(text, [0, 10, 2, 8, 7])).toEqual({ item: { n: 7 } });
});

test('takes a built-in file from a reference, if there is one', () => {
  const money = proto3(
    'package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }',
  );
  const text = proto3('message Event { google.type.Money a = 1; google.type.Month b = 2; }');
  expect(read(text, [0, 10, 2, 16, 20], [{ name: 'google/type/money.proto', text: money }])).toEqual({
    a: { currency_code: '', units: '20', nanos: 0, amount: '20' },
    b: 'MONTH_UNSPECIFIED',
  });
});

test('names the line of a mistake', () => {
  expect(() => read(proto3('\n/* a\n*/ option a = {\n};\nmessage Event { int32 = 1; }'), [0])).toThrow('line 5');
});

test('bounds what a few bytes can unfold to', () => {
  const text = proto3(`message Event { repeated Event more = 1; int32 ${'n'.repeat(2000)} = 2; }`);
  expect(() => read(text, [0, ...Array(1000).fill([10, 0]).flat()])).toThrow('unfolds');
});
