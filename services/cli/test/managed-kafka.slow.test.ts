// A broker as a managed service runs one: with a policy for new topics, and with quotas.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { missingKafkaTools, setClientQuotas, startKafka } from '@windrow/infra';
import { cachedJars } from '../../../infra/src/host/java';
import { KAFKA_JARS } from '../../../infra/src/kafka/kafka-jars';
import { sites } from './site';

const open = sites();
const columns = { events: { count: 'events' }, url: { last: 'url' } };
const people = { groupBy: ['uuid'], window: { tumbling: '1d' }, columns };
const PIPELINE = { partitions: 1, fields: { url: 'text' }, tables: { people } };

(missingKafkaTools() ? describe.skip : describe)('on a managed Kafka', () => {
  let root, kafka;
  const site = () => open(PIPELINE, { KAFKA_BROKERS: kafka.brokers[0] });
  const counted = async (site) => (await site.sql('select sum(events)::int as events from $schema.people'))[0].events;

  beforeAll(async () => {
    root = mkdtempSync(join(tmpdir(), 'windrow-kafka-'));
    const javac = ['-cp', await cachedJars(KAFKA_JARS), 'com.sun.tools.javac.Main', '-proc:none'];
    execFileSync('java', [...javac, '-d', root, join(__dirname, 'ManagedPolicy.java')]);
    const settings = { 'create.topic.policy.class.name': 'ManagedPolicy' };
    kafka = await startKafka({ dataDir: join(root, 'kafka'), shortLived: true, pluginDir: root, settings });
  });
  afterAll(async () => {
    await kafka?.stop();
    rmSync(root, { recursive: true, force: true });
  });

  test('send and run do without the optional settings that the policy refuses, and keep the others', async () => {
    const shop = site();
    await shop.send([{ uuid: 'ann', url: '/' }]);
    const { code, stderr } = await shop.start('run', ['--drain']).ended;
    expect([code, await counted(shop)]).toEqual([0, 1]);
    expect(stderr).toMatch(/Kafka does not allow .*segment.bytes=.*-changelog was created with the cluster's defaults/);
    expect(await shop.log.topicSettings(`${shop.name}-shuffle`)).toMatchObject({ 'retention.ms': '-1' });
    expect(await shop.log.topicSettings(`${shop.name}-control`)).toMatchObject({ 'delete.retention.ms': '3600000' });
  });

  test('under a quota of 100 kB a second, 10,000 events of 1 kB are counted, and the log names the quota', async () => {
    const shop = site();
    const event = (_, index) => ({ uuid: `v${index % 1000}`, url: randomBytes(750).toString('base64') });
    await shop.send(Array.from({ length: 10_000 }, event));
    await setClientQuotas(kafka.brokers[0], 'windrow', { producer_byte_rate: 100_000 });
    const { code, stderr } = await shop.start('run', ['--drain']).ended;
    expect([code, await counted(shop)]).toEqual([0, 10_000]);
    expect(stderr).toContain('over a quota (producer_byte_rate)');
    expect(stderr).not.toMatch(/network|did not answer/);
  }, 600_000);
});
