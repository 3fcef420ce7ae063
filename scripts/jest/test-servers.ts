import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { missingKafkaTools, startKafka, startPostgres } from '@windrow/infra';
import { startKafkaContainer, startPostgresContainer } from './test-containers';

export interface TestServer {
  /** What tests are told, as environment variables. */
  readonly variables: Readonly<Record<string, string>>;
  stop?(): Promise<unknown>;
}

/**
 * The Kafka and Postgres of the integration tests. Each is the one that `WINDROW_TEST_KAFKA` or `WINDROW_TEST_DATABASE`
 * names; else a container, if `WINDROW_TEST_DOCKER` is 1; else a local process on throw-away data.
 */
export async function startTestServers(env: NodeJS.ProcessEnv): Promise<TestServer> {
  const dataDir = await mkdtemp(join(tmpdir(), 'windrow-test-'));
  const outcomes = await Promise.allSettled([
    kafkaFor(env, join(dataDir, 'kafka')),
    postgresFor(env, join(dataDir, 'postgres')),
  ]);
  const servers = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  async function stop(): Promise<void> {
    await Promise.all(servers.map(async (server) => server.stop?.()));
    await rm(dataDir, { recursive: true, force: true });
  }

  const failure = outcomes.find((outcome) => outcome.status === 'rejected');
  if (failure) {
    await stop();
    throw failure.reason;
  }
  return { variables: Object.fromEntries(servers.flatMap((server) => Object.entries(server.variables))), stop };
}

async function kafkaFor(env: NodeJS.ProcessEnv, dataDir: string): Promise<TestServer> {
  if (env.WINDROW_TEST_KAFKA) return { variables: { KAFKA_BROKERS: env.WINDROW_TEST_KAFKA } };
  if (env.WINDROW_TEST_DOCKER === '1') return startKafkaContainer();
  const missing = missingKafkaTools();
  if (missing) return { variables: { WINDROW_TEST_NO_KAFKA: missing } };
  const kafka = await startKafka({ dataDir, shortLived: true, onProgress });
  return { variables: { KAFKA_BROKERS: kafka.brokers.join(',') }, stop: kafka.stop };
}

async function postgresFor(env: NodeJS.ProcessEnv, dataDir: string): Promise<TestServer> {
  if (env.WINDROW_TEST_DATABASE) return { variables: { DATABASE_URL: env.WINDROW_TEST_DATABASE } };
  if (env.WINDROW_TEST_DOCKER === '1') return startPostgresContainer();
  const postgres = await startPostgres({ dataDir, onProgress });
  return { variables: { DATABASE_URL: postgres.url }, stop: postgres.stop };
}

function onProgress(message: string): void {
  console.error(message);
}
