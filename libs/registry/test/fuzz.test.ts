import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { avroTranscoder } from '../src/avro';
import { protobufTranscoder } from '../src/protobuf';
import { captured } from './captured-registry';
import { schemas } from './captures.json';
import { runs } from '@windrow/testing';
import { transcode } from './transcode';

const textOf = (subject) => schemas.find((known) => known.subject === subject).schema;
const sourceOf = (file) => readFileSync(join(__dirname, '../../../infra/src/registry/serializers', file), 'utf8');
const PLACES = [{ name: 'place.proto', text: textOf('place.proto') }];
const SEEDS = [
  ['Avro', 'avro', avroTranscoder, textOf('avro-value'), 'utf8', [{ name: 'Place', text: textOf('shop.Place') }]],
  ['proto3 as text', 'protobuf', protobufTranscoder, sourceOf('order.proto'), 'utf8', PLACES],
  ['proto2 as text', 'proto2', protobufTranscoder, sourceOf('legacy.proto'), 'utf8', []],
  ['an edition as text', 'edition', protobufTranscoder, sourceOf('modern.proto'), 'utf8', []],
  ...['protobuf', 'proto2', 'edition', 'known'].map((name) => [
    `compiled ${name}`,
    name,
    protobufTranscoder,
    textOf(`${name}-value`),
    'base64',
    PLACES,
  ]),
];

const inserted = fc.oneof(
  fc.uint8Array({ maxLength: 3 }),
  fc.constantFrom(...'{}[]<>();="\'.,-09', '/*', '\xff\xff\xff\xff\x0f').map((text) => Buffer.from(text, 'latin1')),
);
const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(3), inserted, fc.boolean()), {
  minLength: 1,
  maxLength: 3,
});

/** An edit that keeps the length leaves the rest readable, and so leads deeper. */
function damaged(original, changes) {
  return changes.reduce((bytes, [place, removed, added, keepsLength]) => {
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + (keepsLength ? added.length : removed))]);
  }, original);
}

/** Either it says why not, or it writes JSON. */
function attempt(read) {
  let json;
  try {
    json = read();
  } catch (error) {
    return void expect(error.message).toEqual(expect.any(String));
  }
  JSON.parse(json);
}

describe.each(SEEDS)('%s', (_, name, transcoderOf, text, encoding, references) => {
  const payload = captured('python', 'prefix', name).value.subarray(5);

  test('with a damaged payload is read or refused, and leaves no trace on the next', () => {
    const transcoder = transcoderOf({ text, references }, 'all');
    const expected = transcode(transcoder, payload);
    const check = fc.property(edits, (changes) => {
      attempt(() => transcode(transcoder, damaged(payload, changes)));
      return transcode(transcoder, payload) === expected;
    });
    fc.assert(check, runs(200));
  });

  test('with a damaged schema is read or refused', () => {
    const check = fc.property(edits, (changes) => {
      const schema = { text: damaged(Buffer.from(text, encoding), changes).toString(encoding), references };
      attempt(() => transcode(transcoderOf(schema, 'all'), payload));
    });
    fc.assert(check, runs(50));
  });
});
