import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { createLogger, OperatorError, UnavailableError } from '@windrow/runtime';
import { parseAddresses } from './address';
import { connectKafka } from './kafka-log';

/** What a first call rejects with, against a server that treats each connection so. Without one, the port is closed. */
async function failureAgainst(serve, settings = {}) {
  const server = createServer((socket) => socket.on('error', () => undefined).once('data', () => serve(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  if (!serve) server.close();
  const log = connectKafka({ brokers: [address], ...settings }, createLogger('silent'));
  const error = await log.partitionCount('events').catch((reason) => reason);
  await log.close();
  server.close();
  return { type: error.constructor, message: error.message.replace(address, 'HOST') };
}

test.concurrent.each([
  ['a closed port', undefined, '(connection refused). Check KAFKA_BROKERS.'],
  ['a server that hangs up', (socket) => socket.end(), '(connection closed). Check KAFKA_BROKERS, and whether'],
  ['a server that talks nonsense', (socket) => socket.write(Buffer.alloc(8, 0xff)), "(the answer is not in Kafka's"],
  ['a server that answers too little', (socket) => socket.write(Buffer.from('0000000400000000', 'hex')), '(the answer'],
])('%s is unavailable, in one line', async (_name, serve, explanation) => {
  const { type, message } = await failureAgainst(serve);
  expect(type).toBe(UnavailableError);
  expect(message).toContain(`Cannot reach Kafka at HOST ${explanation}`);
  expect(message).not.toContain('\n');
});

test('TLS to a port without it needs a person', async () => {
  expect(await failureAgainst((socket) => socket.write('plain text'), { tls: {} })).toEqual({
    type: OperatorError,
    message: 'Kafka at HOST does not speak TLS. Use its TLS port, or turn TLS off.',
  });
});

test('a key that is no PEM needs a person, and is not repeated', async () => {
  const { type, message } = await failureAgainst(undefined, { tls: { cert: 'hunter2', key: 'hunter2' } });
  expect(type).toBe(OperatorError);
  expect(message).toMatch(/as PEM/);
  expect(message).not.toContain('hunter2');
});

test('addresses may be names or IPv6, and the port is 9092 by default', () => {
  expect(parseAddresses([' kafka-1.internal:19092', '[::1]:9093', 'kafka'])).toEqual([
    { host: 'kafka-1.internal', port: 19092 },
    { host: '::1', port: 9093 },
    { host: 'kafka', port: 9092 },
  ]);
});

test.each(['', 'kafka:0', 'kafka:70000', 'kafka://user:hunter2@kafka:9092'])('"%s" is refused by its place', (text) => {
  expect(() => parseAddresses(['kafka', text])).toThrow(
    new OperatorError('Entry 2 of KAFKA_BROKERS is not an address. Write it as host:port.'),
  );
});
