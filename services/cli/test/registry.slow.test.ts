import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, runSerializers, startRegistry } from '@windrow/infra';
import avro from 'avsc';
import { common, parse, Root } from 'protobufjs';
import { captured, serveCaptures } from '../../../libs/registry/test/captured-registry';
import { runCode } from './producer-examples';
import { eventually, ROOT, sites } from './site';

const PIPELINE = {
  input: {},
  fields: { event: 'text', time_spent: 'integer', revenue: 'decimal' },
  tables: {
    totals: {
      groupBy: ['uuid'],
      window: { tumbling: '1h' },
      columns: { events: { count: 'events' }, spent: { sum: 'time_spent' }, revenue: { sum: 'revenue' } },
    },
  },
};
const ORDERS = {
  input: {},
  fields: { plan: { type: 'text', from: 'properties.plan' }, total: { type: 'decimal', from: 'total.amount' } },
  tables: {
    totals: {
      groupBy: ['uuid', 'plan'],
      window: { tumbling: '1h' },
      columns: { events: { count: 'events' }, total: { sum: 'total' } },
    },
  },
};
const FORMATS = ['avro', 'json', 'protobuf'];
const TIME_MS = Math.floor(Date.now() / 1000) * 1000;
const schemaFile = (ending) => readFileSync(join(ROOT, `topics/schemas/tracking-event.${ending}`), 'utf8');
const newSite = sites();
const dataDir = mkdtempSync(join(tmpdir(), 'windrow-registry-'));
const events = {};
let registry;

function framed(id, ...parts) {
  const header = Buffer.alloc(5);
  header.writeInt32BE(id, 1);
  return Buffer.concat([header, ...parts.map((part) => Buffer.from(part))]);
}

beforeAll(async () => {
  registry = await startRegistry({ dataDir });
  const register = (subject, schemaType, schema, references) =>
    registry.register(subject, { schemaType, schema, references });
  const event = (uuid) => ({ uuid, timestamp: TIME_MS, event: 'click', time_spent: 3, revenue: '0.01' });

  const avroId = await register('avro', 'AVRO', schemaFile('avsc'));
  const avroType = avro.Type.forSchema(JSON.parse(schemaFile('avsc')), { wrapUnions: false });
  events.avro = framed(avroId, avroType.toBuffer({ ...event('avro'), revenue: Buffer.from([0x27, 0x10]) }));

  // A later version: other fields in another order, one of them renamed, and one of a type from another subject.
  const kind = { type: 'enum', name: 'Kind', namespace: 'windrow', symbols: ['view', 'click'] };
  await register('kind', 'AVRO', JSON.stringify(kind));
  const fields = [
    { name: 'event', type: 'windrow.Kind' },
    { name: 'seconds', aliases: ['time_spent'], type: 'int' },
    { name: 'revenue', type: 'float' },
    { name: 'timestamp', type: { type: 'long', logicalType: 'timestamp-micros' } },
    { name: 'uuid', type: 'string' },
  ];
  const later = { type: 'record', name: 'TrackingEvent', namespace: 'windrow', fields };
  const laterId = await register('avro', 'AVRO', JSON.stringify(later), [
    { name: 'windrow.Kind', subject: 'kind', version: 1 },
  ]);
  const laterType = avro.Type.forSchema(later, { registry: { 'windrow.Kind': avro.Type.forSchema(kind) } });
  events.evolved = framed(
    laterId,
    laterType.toBuffer({ ...event('evolved'), seconds: 3, revenue: 0.01, timestamp: TIME_MS * 1000 }),
  );

  const root = Root.fromJSON(common.get('google/protobuf/timestamp.proto'));
  const type = parse(schemaFile('proto'), root, { keepCase: true }).root.lookupType('TrackingEvent');
  const message = type.encode({ ...event('protobuf'), timestamp: { seconds: TIME_MS / 1000 } }).finish();
  events.protobuf = framed(await register('protobuf', 'PROTOBUF', schemaFile('proto')), [0], message);

  events.schema = framed(await register('json', 'JSON', schemaFile('schema.json')), JSON.stringify(event('schema')));
  events.plain = JSON.stringify(event('plain'));
}, 300_000);

afterAll(async () => {
  await registry?.stop();
  rmSync(dataDir, { recursive: true });
});

const produce = (site, values) =>
  produceRecords(
    site,
    values.map((value) => ({ value })),
  );

async function produceRecords(site, records) {
  await site.log.createTopics([{ topic: site.topic, partitions: 1, settings: {} }]);
  await site.log.append([{ topic: site.topic, partition: 0, records }]);
}

const ofEachFormat = (count) => Array(count).fill(Object.values(events)).flat();
const totals = (site) =>
  site.sql('select uuid, events::int, spent::int, revenue::float from $schema.totals order by uuid');
const reasons = async (site) =>
  (await site.sql('select detail from $schema.rejects order by source_offset')).map(({ detail }) => detail);
const expectedTotals = (count) =>
  Object.keys(events)
    .sort()
    .map((uuid) => ({ uuid, events: count, spent: 3 * count, revenue: count / 100 }));

test('counts every format in one topic, and says why a record is refused', async () => {
  const site = newSite(PIPELINE, { SCHEMA_REGISTRY_URL: registry.url });
  const bad = [framed(9999, 'x'), events.avro.subarray(0, 7)];
  await produce(site, [...ofEachFormat(250), ...bad, null, ...ofEachFormat(250)]);
  await site.windrow('run', '--drain', '--threads', '1');

  expect(await totals(site)).toEqual(expectedTotals(500));
  expect(await reasons(site)).toEqual([
    'The schema registry has no schema 9999.',
    expect.stringMatching(/^The event does not fit schema \d+: it ends too soon\.$/),
  ]);
  const reader = site.log.reader({ topic: `${site.name}-rejects`, partition: 0 });
  const { batches } = await reader.fetch(0, { waitMs: 1000, maxBytes: 1 << 20 });
  const kept = [...batches].flatMap(({ count, bytes, valueStarts, valueEnds }) =>
    Array.from({ length: count }, (_, index) => bytes.subarray(valueStarts[index], valueEnds[index])),
  );
  await reader.close();
  expect(kept).toEqual(bad);

  const { sample, tables } = JSON.parse(await site.windrow('tune', '--json'));
  expect(sample.outcomes).toEqual({ accepted: 2500, filtered: 1, invalid: 2, duplicate: 0 });
  expect(tables[0].windows[0].rows).toBe(5);
});

async function expectOrders(site, count) {
  await site.windrow('run', '--drain', '--threads', '1');
  expect(await reasons(site)).toEqual([]);
  expect(await site.sql('select uuid, plan, events::int, total::float from $schema.totals order by uuid')).toEqual(
    FORMATS.map((uuid) => ({ uuid, plan: 'pro', events: count, total: uuid === 'protobuf' ? 19.94 * count : 0 })),
  );
}

test("counts what Confluent's serializers for Python register and write", async () => {
  const values = await runSerializers(join(ROOT, 'infra/src/registry/serializers'), registry.url);
  const site = newSite(ORDERS, { SCHEMA_REGISTRY_URL: registry.url });
  await produce(
    site,
    FORMATS.map((name) => values[name]),
  );
  await expectOrders(site, 1);
}, 300_000);

test('counts records that name their schema in a header', async () => {
  const { url, stop } = await serveCaptures();
  try {
    const site = newSite(ORDERS, { SCHEMA_REGISTRY_URL: url });
    const recordsFrom = (language) => FORMATS.map((name) => captured(language, 'header', name));
    await produceRecords(site, ['python', 'javascript'].flatMap(recordsFrom));
    await expectOrders(site, 2);
  } finally {
    stop();
  }
});

test("the manual's Avro example is counted", async () => {
  const site = newSite(PIPELINE, { SCHEMA_REGISTRY_URL: registry.url });
  await produce(site, []);
  const [, code] = /^```js\n([^]*?)^```/m.exec(readFileSync(join(ROOT, 'docs/registry.md'), 'utf8'));
  expect(code).toContain("topic: 'clicks'");
  await runCode(site, { language: 'js', code: code.replace("topic: 'clicks'", `topic: '${site.topic}'`) });
  await site.windrow('run', '--drain', '--threads', '1');
  expect(await totals(site)).toEqual([{ uuid: 'dee', events: 1, spent: 3, revenue: 0 }]);
});

test('waits while the registry is down, and rejects no good event', async () => {
  // Apicurio would forget its schemas, so what stops and starts is a proxy before it, which also asks for a login.
  const proxy = createServer(async (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa('me:s3cret')}`) return response.writeHead(401).end();
    const answer = await fetch(registry.url + request.url);
    response.writeHead(answer.status, { 'content-type': 'application/json' }).end(await answer.text());
  }).unref();
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const [proxyPort, port] = [proxy.address().port, await freePort()];
  const readiness = async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).json();
  const site = newSite(PIPELINE, { SCHEMA_REGISTRY_URL: `http://me:s3cret@127.0.0.1:${proxyPort}` });
  await produce(site, [events.avro]);
  const worker = site.start('run', ['--threads', '1', '--port', String(port), '--log-level', 'trace']);
  await eventually(async () => expect(await totals(site)).toHaveLength(1));

  proxy.close().closeAllConnections();
  await produce(site, ofEachFormat(100).slice(1));
  await eventually(async () => expect((await readiness()).detail).toMatch(/schema registry .*ECONNREFUSED/));
  await once(proxy.listen(proxyPort, '127.0.0.1'), 'listening');
  await eventually(async () => expect(await totals(site)).toEqual(expectedTotals(100)));

  expect(await readiness()).toEqual({ status: 'ready' });
  expect(await reasons(site)).toEqual([]);
  const { code, stdout, stderr } = await worker.stop();
  proxy.close().closeAllConnections();
  expect(code).toBe(0);
  expect(stdout + stderr).not.toMatch(new RegExp(`s3cret|${btoa('me:s3cret')}`));
});

test('names the missing setting when a record is framed', async () => {
  const site = newSite(PIPELINE);
  await produceRecords(site, [
    { value: events.avro },
    { value: events.plain },
    captured('python', 'header', 'protobuf'),
  ]);
  await site.windrow('run', '--drain', '--threads', '1');
  expect(await totals(site)).toEqual([{ uuid: 'plain', events: 1, spent: 3, revenue: 0.01 }]);
  expect(await reasons(site)).toEqual(Array(2).fill(expect.stringContaining('SCHEMA_REGISTRY_URL is not set')));
});
