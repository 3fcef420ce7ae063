import { randomUUID } from 'node:crypto';
import { createLogger } from '@windrow/runtime';
import { Kafka, logLevel } from 'kafkajs';
import { connectKafka } from '../src';
import * as decompression from '../src/kafka/codec/decompress';
import { CODEC } from '../src/kafka/codec/layout';
import { readValues, values } from './reading';

jest.mock('../src/kafka/codec/decompress', () => ({
  decompress: jest.fn(jest.requireActual('../src/kafka/codec/decompress').decompress),
}));

const brokers = process.env.KAFKA_BROKERS.split(',');
const log = connectKafka({ brokers }, createLogger('silent'));
const topics = [];

afterAll(async () => {
  await log.deleteTopics(topics);
  await log.close();
});

async function newPartition(settings = {}) {
  const topic = `codecs-${randomUUID()}`;
  topics.push(topic);
  await log.createTopics([{ topic, partitions: 1, settings }]);
  return { topic, partition: 0 };
}

// A topic with a codec of its own makes the broker unpack our batch, and pack it again with Java's libraries.
test.each(Object.keys(CODEC))("%s is read as Kafka's own code writes it", async (codec) => {
  const partition = await newPartition({ 'compression.type': codec === 'none' ? 'uncompressed' : codec });
  const sent = Array.from({ length: 5_000 }, (_, n) => JSON.stringify({ n, id: randomUUID(), url: `/page/${n % 7}` }));
  await log.append([{ ...partition, records: values(...sent), uncompressed: codec === 'lz4' }]);
  expect(await readValues(log, partition)).toEqual(sent);
  expect(decompression.decompress).toHaveBeenLastCalledWith(CODEC[codec], expect.anything(), undefined);
});

test('another client sees a published position', async () => {
  const partition = await newPartition();
  const groupId = partition.topic;
  await log.publishPosition(groupId, partition, 2 ** 40);
  const admin = new Kafka({ brokers, logLevel: logLevel.NOTHING }).admin();
  await admin.connect();
  const offsets = await admin.fetchOffsets({ groupId }).finally(() => admin.disconnect());
  expect(offsets).toMatchObject([{ topic: partition.topic, partitions: [{ offset: String(2 ** 40) }] }]);
  await log.deleteGroups([groupId]);
});
