import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import { missingKafkaTools } from './kafka-jars';
import { startKafka } from './start-kafka';

// The other suites may have been given a running Kafka on a machine that cannot start one.
const testWithJava = missingKafkaTools() ? test.skip : test;
jest.setTimeout(240_000);

let dataDir, kafka;
beforeEach(() => (dataDir = mkdtempSync(join(tmpdir(), 'windrow-kafka-'))));
afterEach(async () => {
  await kafka?.stop();
  rmSync(dataDir, { recursive: true });
});

async function withAdmin(work) {
  const admin = new Kafka({ brokers: kafka.brokers, logLevel: logLevel.NOTHING }).admin();
  await admin.connect();
  return work(admin).finally(() => admin.disconnect());
}

testWithJava('topics survive a kill, and a move from a port that has become busy', async () => {
  kafka = await startKafka({ dataDir });
  await expect(startKafka({ dataDir })).rejects.toThrow('Kafka is already running');
  await withAdmin((admin) => admin.createTopics({ topics: [{ topic: 'kept' }], waitForLeaders: false }));
  await kafka.nodes[0].kill();
  await kafka.stop();
  await expect(startKafka({ dataDir, brokers: 3 })).rejects.toThrow('use another directory');

  const [oldAddress] = kafka.brokers;
  const preferredPort = Number(oldAddress.split(':')[1]);
  const squatter = createServer().listen(preferredPort, '127.0.0.1');
  await once(squatter, 'listening');
  kafka = await startKafka({ dataDir, preferredPort }).finally(() => squatter.close());

  expect(kafka.brokers).not.toContain(oldAddress);
  expect(await withAdmin((admin) => admin.listTopics())).toEqual(['kept']);
});
