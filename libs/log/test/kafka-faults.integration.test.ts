import { randomUUID } from 'node:crypto';
import { createLogger, OperatorError, UnavailableError } from '@windrow/runtime';
import { connectKafka } from '../src';
import { APIS } from '../src/kafka/apis';
import { FaultyProxy } from './faulty-proxy';
import { NOW, readValues, values } from './reading';

const CORRUPT_MESSAGE = 2;
const NOT_LEADER = 6;
const TOPIC_AUTHORIZATION_FAILED = 29;
const OUT_OF_ORDER_SEQUENCE = 45;

let proxy, brokers, log, topic, left, right;
beforeEach(async () => {
  proxy = new FaultyProxy(process.env.KAFKA_BROKERS.split(',')[0]);
  brokers = [await proxy.listen()];
  log = connectKafka({ brokers }, createLogger('silent'));
  topic = `faults-${randomUUID()}`;
  [left, right] = [0, 1].map((partition) => ({ topic, partition }));
  await log.createTopics([{ topic, partitions: 2, settings: {} }]);
});
afterEach(async () => {
  await log.deleteTopics([topic]);
  await log.close();
  await proxy.close(); // It would wait for ever on a connection that the log had left open.
});

const lose = () => 'lose';
/** In the answer to a Produce, the first partition's error code follows the topic, a count and an index. */
const failFirstPartition = (code) => (answer) => answer.writeInt16BE(code, answer.indexOf(topic) + topic.length + 8);
const sent = (api) => proxy.requests.filter((name) => name === api).length;
const both = (value) => [left, right].map((partition) => ({ ...partition, records: values(value) }));

test("a topic is created with the cluster's default replication", () => {
  // After the topic's name come its partitions, and its replication factor: -1 leaves that to the cluster.
  const request = proxy.lastRequests.get('CreateTopics');
  const at = request.indexOf(topic) + topic.length;
  expect([request.readInt32BE(at), request.readInt16BE(at + 4)]).toEqual([2, -1]);
});

test('an append whose answer is lost is sent again, and stored once', async () => {
  proxy.spoilNext('Produce', lose);
  await log.append([{ ...left, records: values('a', 'b') }]);
  await log.append([{ ...left, records: values('c') }]);
  expect([sent('Produce'), await readValues(log, left)]).toEqual([3, ['a', 'b', 'c']]);
});

test('after a failed append, the next is not taken for its repeat', async () => {
  proxy.spoilNext('Produce', failFirstPartition(OUT_OF_ORDER_SEQUENCE));
  await expect(log.append([{ ...left, records: values('a') }])).rejects.toThrow(UnavailableError);
  await log.append([{ ...left, records: values('b') }]);
  expect([sent('InitProducerId'), await readValues(log, left)]).toEqual([2, ['a', 'b']]);
});

test.each([
  ['the answer to AddPartitionsToTxn is lost', 'AddPartitionsToTxn', lose],
  ['the answer to Produce is lost', 'Produce', lose],
  ['one of its partitions changes leader', 'Produce', failFirstPartition(NOT_LEADER)],
  ['a batch is damaged on its way', 'Produce', failFirstPartition(CORRUPT_MESSAGE)],
])('a commit stores each record once when %s', async (_name, api, fault) => {
  const writer = await log.fence(topic);
  proxy.spoilNext(api, fault);
  expect(await writer.commit(both('a'))).toEqual([1, 1]);
  expect(sent(api)).toBe(2);
  expect(await writer.commit(both('b'))).toEqual([3, 3]);
  await log.fence(topic);
  for (const partition of [left, right]) expect(await readValues(log, partition)).toEqual(['a', 'b']);
});

test('an EndTxn whose answer is lost is not sent again, and a fence reveals its outcome', async () => {
  const writer = await log.fence(topic);
  proxy.spoilNext('EndTxn', lose);
  await expect(writer.commit(both('a'))).rejects.toThrow(/did not say whether/);
  await expect(writer.commit(both('b'))).rejects.toThrow(UnavailableError);
  await log.fence(topic);
  expect([sent('EndTxn'), await readValues(log, left)]).toEqual([1, ['a']]);
});

test('a fetch and a join outlive a lost connection', async () => {
  await log.append(both('a'));
  proxy.spoilNext('Fetch', lose);
  expect(await readValues(log, left)).toEqual(['a']);

  proxy.spoilNext('SyncGroup', lose);
  const member = log.member(topic, 10_000);
  expect(String(await member.join(Buffer.from('mine'), (members) => members))).toBe('mine');
  await member.leave();
});

test('a damaged batch, a missing right and a missing request version each need a person', async () => {
  await log.append(both('a'));
  proxy.spoilNext('Fetch', (answer) => answer[answer.length - 1]++);
  const damaged = await log
    .reader(left)
    .fetch(0, NOW)
    .catch((error) => error);

  proxy.spoilNext('Produce', failFirstPartition(TOPIC_AUTHORIZATION_FAILED));
  const forbidden = await log.append([{ ...left, records: values('b') }]).catch((error) => error);

  // After the length, correlation id, error and count comes Produce: its key, lowest version and highest.
  proxy.spoilNext('ApiVersions', (answer) => answer.writeInt16BE(8, 16));
  const newcomer = connectKafka({ brokers }, createLogger('silent'));
  const tooNew = await newcomer.partitionCount(topic).catch((error) => error);
  await newcomer.close();

  for (const error of [damaged, forbidden, tooNew]) expect(error).toBeInstanceOf(OperatorError);
  expect(damaged.message).toContain(`offset 0 of ${topic}[0]. Its checksum is wrong.`);
  expect(forbidden.message).toMatch(/not authorized.*Grant/);
  expect(tooNew.message).toContain('version 7 of the Produce request');
});

test('a starting broker that knows no brokers and no topics is asked again', async () => {
  // Version 10: no tags, no throttle, no brokers, no cluster id, no controller, and one topic that is unknown.
  const body = Buffer.concat([
    Buffer.from('00' + '00000000' + '01' + '00' + 'ffffffff' + '02' + '0003', 'hex'),
    Buffer.from([topic.length + 1, ...Buffer.from(topic)]),
    Buffer.from('00'.repeat(16) + '00' + '01' + '80000000' + '00' + '80000000' + '00', 'hex'),
  ]);
  proxy.spoilNext('Metadata', (answer) => {
    const frame = Buffer.concat([answer.subarray(0, 8), body]);
    frame.writeInt32BE(frame.length - 4);
    return frame;
  });
  const [newcomer, before] = [connectKafka({ brokers }, createLogger('silent')), sent('Metadata')];
  expect([await newcomer.partitionCount(topic), sent('Metadata') - before]).toEqual([2, 2]);
  await newcomer.close();
});

test('a producer needs none of the requests for transactions', async () => {
  const unknown = [APIS.AddPartitionsToTxn.key, APIS.EndTxn.key];
  const hideTransactions = (answer) => {
    // After the length, correlation id, error and count comes each request's key, lowest version and highest.
    for (let at = 14; at < 14 + 6 * answer.readInt32BE(10); at += 6) {
      if (unknown.includes(answer.readInt16BE(at))) answer.writeInt16BE(999, at);
    }
    proxy.spoilNext('ApiVersions', hideTransactions);
  };
  proxy.spoilNext('ApiVersions', hideTransactions);
  const producer = connectKafka({ brokers }, createLogger('silent'));
  await producer.append(both('a'));
  await expect((await producer.fence(topic)).commit(both('b'))).rejects.toThrow('AddPartitionsToTxn');
  await producer.close();
  expect(await readValues(log, left)).toEqual(['a']);
});

test('a connection that has been used sets no timers while it is idle', async () => {
  const setTimeoutSpy = jest.spyOn(globalThis, 'setTimeout');
  await log.partitionCount(topic);
  const delaysMs = setTimeoutSpy.mock.calls.map(([, delayMs]) => delayMs);
  setTimeoutSpy.mockRestore();
  expect(delaysMs).toEqual([15_000]); // The request's own timeout.
});
