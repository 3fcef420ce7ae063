import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { missingKafkaTools, startKafka, startPostgres } from '@windrow/infra';
import { type KafkaSettings, MemoryCluster } from '@windrow/log';
import { systemClock } from '@windrow/runtime';

// Not the usual ports, so that a user's own Kafka and Postgres can start beside these.
const KAFKA_PORT = 19_092;
const POSTGRES_PORT = 15_432;

export interface LocalServers {
  readonly kafka: KafkaSettings | MemoryCluster;
  readonly databaseUrl: string;
  readonly stateRoot: string;
}

/** Starts Kafka and Postgres. How to stop each is added to `started` as soon as it is up, whatever happens next. */
export async function startLocalServers(
  dataDir: string,
  stateRoot: string,
  started: (() => Promise<unknown>)[],
): Promise<LocalServers> {
  const missing = missingKafkaTools();
  if (missing !== undefined) {
    console.error(`${missing}\nRunning on the in-memory log instead. Its data is thrown away at the end.`);
    // Tables and state that outlived the log would belong to a pipeline that no longer exists.
    const scratch = await mkdtemp(join(tmpdir(), 'windrow-dev-'));
    dataDir = stateRoot = scratch;
    started.push(() => rm(scratch, { recursive: true, force: true }));
  }

  const onProgress = (message: string): void => console.error(`${message}...`);
  async function kept<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
    const server = await starting;
    started.push(() => server.stop());
    return server;
  }
  const postgres = kept(
    startPostgres({ dataDir: join(dataDir, 'postgres'), preferredPort: POSTGRES_PORT, onProgress }),
  );
  const kafka =
    missing === undefined
      ? kept(startKafka({ dataDir: join(dataDir, 'kafka'), preferredPort: KAFKA_PORT, onProgress }))
      : undefined;
  // If one fails, the other must still get into `started`.
  await Promise.allSettled([postgres, kafka]);
  return {
    kafka: kafka ? { brokers: (await kafka).brokers } : new MemoryCluster(systemClock),
    databaseUrl: (await postgres).url,
    stateRoot,
  };
}
