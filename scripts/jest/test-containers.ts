// testcontainers is loaded only when asked for, so that nothing looks for a Docker engine by default.
import { randomBytes } from 'node:crypto';
import { freePort } from '@windrow/infra';
import type { TestServer } from './test-servers';

const KAFKA_IMAGE = 'apache/kafka:4.3.2';
const POSTGRES_IMAGE = 'postgres:17';

export async function startKafkaContainer(): Promise<TestServer> {
  const { GenericContainer, getContainerRuntimeClient, Wait } = await import('testcontainers');
  // A broker must know the address that it advertises before it starts, so the port cannot be left to Docker.
  const port = await freePort();
  const address = `${(await getContainerRuntimeClient()).info.containerRuntime.host}:${port}`;
  const container = await new GenericContainer(KAFKA_IMAGE)
    .withExposedPorts({ container: 9092, host: port })
    .withEnvironment({
      KAFKA_NODE_ID: '1',
      KAFKA_PROCESS_ROLES: 'broker,controller',
      KAFKA_LISTENERS: 'CLIENT://:9092,CONTROLLER://localhost:9093,BROKER://localhost:9094',
      KAFKA_ADVERTISED_LISTENERS: `CLIENT://${address},BROKER://localhost:9094`,
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: 'CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT,BROKER:PLAINTEXT',
      KAFKA_INTER_BROKER_LISTENER_NAME: 'BROKER',
      KAFKA_CONTROLLER_LISTENER_NAMES: 'CONTROLLER',
      KAFKA_CONTROLLER_QUORUM_VOTERS: '1@localhost:9093',
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1',
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1',
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1',
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0',
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false',
    })
    .withWaitStrategy(Wait.forLogMessage('Kafka Server started'))
    .start();
  return { variables: { KAFKA_BROKERS: address }, stop: () => container.stop() };
}

export async function startPostgresContainer(): Promise<TestServer> {
  const { GenericContainer, Wait } = await import('testcontainers');
  const password = randomBytes(8).toString('hex');
  const container = await new GenericContainer(POSTGRES_IMAGE)
    .withExposedPorts(5432)
    .withEnvironment({ POSTGRES_PASSWORD: password })
    // The first such line comes from the server that the image runs only to set the database up.
    .withWaitStrategy(Wait.forLogMessage('database system is ready to accept connections', 2))
    .start();
  const url = `postgres://postgres:${password}@${container.getHost()}:${container.getMappedPort(5432)}/postgres`;
  return { variables: { DATABASE_URL: url }, stop: () => container.stop() };
}
