import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ByteWriter } from '@windrow/bytes';
import { eventKeysOf, loadPipeline } from '@windrow/pipeline';
import avro from 'avsc';
import { common, parse, Root } from 'protobufjs';
import { avroTranscoder } from '../src/avro';
import { protobufTranscoder } from '../src/protobuf';

const ROOT = join(__dirname, '../../..');
const [AVRO, PROTOBUF, JSON_SCHEMA] = ['avsc', 'proto', 'schema.json'].map((ending) =>
  readFileSync(join(ROOT, `topics/schemas/tracking-event.${ending}`), 'utf8'),
);
const avroType = avro.Type.forSchema(JSON.parse(AVRO), { wrapUnions: false });
const timestamp = Root.fromJSON(common.get('google/protobuf/timestamp.proto'));
const protobufType = parse(PROTOBUF, timestamp, { keepCase: true }).root.lookupType('TrackingEvent');

function read(transcoderOf, text, payload) {
  const json = new ByteWriter();
  transcoderOf({ text, references: [] }, 'all')(Buffer.from(payload), 0, payload.length, json);
  return JSON.parse(json.view().toString());
}

test.each([
  ['Avro', avroType.fields.map(({ name }) => name)],
  ['Protobuf', Object.keys(protobufType.fields)],
  ['JSON Schema', Object.keys(JSON.parse(JSON_SCHEMA).properties)],
])('the tracking event in %s has the keys that its pipeline reads', async (_, keys) => {
  const plan = await loadPipeline(join(ROOT, 'examples/tracking.yaml'));
  expect(keys.toSorted()).toEqual(eventKeysOf(plan).toSorted());
});

test.each([
  ['Avro', (event) => read(avroTranscoder, AVRO, avroType.toBuffer({ ...event, timestamp: 1 }))],
  ['Protobuf', (event) => read(protobufTranscoder, PROTOBUF, [0, ...protobufType.encode(event).finish()])],
])('in %s, a goal and an account may be sent or left out', (_, sendAndRead) => {
  const event = { uuid: 'ann', goal_id: 'purchase', account_id: 'acme' };
  expect(sendAndRead(event)).toMatchObject(event);
  expect(sendAndRead({ uuid: 'ann' })).toMatchObject({ goal_id: null, account_id: null });
});
