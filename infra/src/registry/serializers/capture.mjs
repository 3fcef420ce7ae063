// Records what Confluent's serializers for Python and JavaScript send, for the tests of libs/registry.
//
//   python3 -m venv /tmp/python && /tmp/python/bin/pip install --no-deps -r requirements.txt
//   npm install --prefix /tmp/javascript @confluentinc/schemaregistry@1.10.1
//   node capture.mjs /tmp/python/bin/python /tmp/javascript
//
// The registry here only keeps what it is sent. It stands in for Apicurio, which gives out no GUIDs for headers to hold.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const [python, javascript] = process.argv.slice(2);
const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const descriptorSetFile = resolve(javascript, 'all.pb');
const schemas = [];

const server = createServer(async (request, response) => {
  const [, , subject, , version] = request.url.split('?')[0].split('/').map(decodeURIComponent);
  const ofSubject = schemas.filter((known) => known.subject === subject);
  const answer =
    request.method === 'POST' ? register(subject, ofSubject, await json(request)) : ofSubject[Number(version) - 1];
  response.writeHead(answer ? 200 : 404, { 'content-type': 'application/json' });
  response.end(JSON.stringify(answer ?? { error_code: 40401, message: 'Not found' }));
});

function register(subject, ofSubject, { schema, schemaType, references }) {
  const known = ofSubject.find((other) => other.schema === schema);
  if (known) return known;
  const guid = createHash('md5')
    .update(subject + schema)
    .digest('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  schemas.push({
    subject,
    version: ofSubject.length + 1,
    id: schemas.length + 1,
    guid,
    schemaType,
    references,
    schema,
  });
  return schemas.at(-1);
}

async function fromPython(url, framing) {
  const { stdout } = await promisify(execFile)(python, [here('serialize.py'), url, framing, descriptorSetFile]);
  return JSON.parse(stdout);
}

async function fromJavaScript(url, framing) {
  const require = createRequire(join(resolve(javascript), 'index.js'));
  const confluent = require('@confluentinc/schemaregistry');
  const { createFileRegistry, createMutableRegistry, fromBinary, fromJson } = require('@bufbuild/protobuf');
  const { FileDescriptorSetSchema } = require('@bufbuild/protobuf/wkt');
  const client = new confluent.SchemaRegistryClient({ baseURLs: [url] });
  const types = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync(descriptorSetFile)));
  const records = {};

  async function send(name, Serializer, event, settings = {}) {
    const serializer = new Serializer(client, confluent.SerdeType.VALUE, {
      autoRegisterSchemas: true,
      subjectNameStrategy: (topic) => `${topic}-js-value`,
      ...(framing === 'header' && { schemaIdSerializer: confluent.HeaderSchemaIdSerializer }),
      ...settings,
    });
    const headers = {};
    const value = await serializer.serialize(name, event, headers);
    const encoded = Object.entries(headers).map(([key, bytes]) => [key, bytes.toString('base64')]);
    records[name] = { value: value.toString('base64'), headers: Object.fromEntries(encoded) };
  }

  const event = { timestamp: '2026-01-05T12:00:00.250Z', properties: { plan: 'pro' } };
  await send('avro', confluent.AvroSerializer, { uuid: 'avro', ...event });
  await send('json', confluent.JsonSerializer, { uuid: 'json', ...event });
  const order = fromJson(types.getMessage('shop.Envelope.Order'), JSON.parse(readFileSync(here('order.json'), 'utf8')));
  await send('protobuf', confluent.ProtobufSerializer, order, { registry: createMutableRegistry(types) });
  return records;
}

await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}`;
const records = { python: {}, javascript: {} };
for (const framing of ['prefix', 'header']) {
  records.python[framing] = await fromPython(url, framing);
  records.javascript[framing] = await fromJavaScript(url, framing);
}
writeFileSync(here('../../../../libs/registry/test/captures.json'), JSON.stringify({ schemas, records }, null, 2));
server.close().closeAllConnections();
