import { randomUUID } from 'node:crypto';
import { availableParallelism, hostname } from 'node:os';
import { DEFAULT_LIMITS } from '@windrow/engine';
import { connectKafka, type KafkaSettings, MemoryCluster } from '@windrow/log';
import { CODE, type Plan } from '@windrow/plan';
import { Postgres, schemaBytes } from '@windrow/postgres';
import { type Logger, UsageError } from '@windrow/runtime';
import { claimStateDirectory, removeAbandonedStores, removeStore, storedBytes, storedPartitions } from '@windrow/state';
import { runTask, Worker, type WorkerOptions } from '@windrow/worker';
import { CallWatch } from './call-watch';
import { taskPorts } from './task-ports';
import { TaskThreads } from './task-threads';

const TIDY_EVERY_MS = 3_600_000;

export interface ProcessorOptions extends Partial<
  Pick<WorkerOptions, 'skipLostInput' | 'standbys' | 'onDrainProgress'>
> {
  readonly plan: Plan;
  /** An in-memory cluster lives in this thread, so the tasks run here too. */
  readonly kafka: KafkaSettings | MemoryCluster;
  readonly databaseUrl: string;
  /** Of a schema registry, with its user and password if it wants them. */
  readonly registryUrl?: string;
  readonly stateRoot: string;
  /** By default one a core, up to 16. */
  readonly threads?: number;
  readonly cacheBytes?: number;
  readonly lookupBytes?: number;
  readonly health?: { readonly host: string; readonly port: number };
  readonly logger: Logger;
}

export interface Processor {
  readonly worker: Worker;
  /** Settles once the worker has stopped and let go of everything. */
  readonly done: Promise<void>;
}

/** Wires a worker to Kafka, LevelDB, Postgres and this machine's cores, and starts it. */
export async function startProcessor(options: ProcessorOptions): Promise<Processor> {
  const { plan, kafka: cluster, databaseUrl, health, logger, onDrainProgress } = options;
  const inMemory = cluster instanceof MemoryCluster;
  const code = plan[CODE];
  if (code && code.modulePath === undefined && !inMemory) {
    throw new UsageError(
      "A worker's threads each load the pipeline's functions. Give the path of its module in place of the pipeline.",
    );
  }
  // This sends nothing yet, but refuses a malformed address: before there is a lock or a thread to leave behind.
  const kafka = inMemory ? cluster.connect() : connectKafka(cluster, logger);
  const tidy = (): Promise<void> =>
    removeAbandonedStores(options.stateRoot, plan.name, Date.now()).catch((error: unknown) =>
      logger.warn(`An abandoned store could not be removed. ${(error as Error).message}`),
    );
  await tidy();
  const directory = await claimStateDirectory(options.stateRoot, plan.name);
  const place = {
    pipeline: plan.name,
    stateDirectory: directory.path,
    runId: randomUUID(),
    registryUrl: options.registryUrl,
  };
  const watch = code && new CallWatch(code.calls, logger);
  // The threads load their code while this one talks to Kafka.
  const threads = inMemory
    ? undefined
    : new TaskThreads(options.threads ?? Math.min(availableParallelism(), 16), () => ({
        ...place,
        kafka: cluster,
        databaseUrl,
        logLevel: logger.level,
        code: watch && { modulePath: code.modulePath as string, callSlots: watch.addThread() },
      }));
  const postgres = new Postgres(databaseUrl, 4);
  const ports = taskPorts({ ...place, kafka, postgres, logger });

  const worker = new Worker({
    kafka,
    ...ports,
    name: `${hostname()}:${process.pid}`,
    plan,
    logger,
    limits: { ...DEFAULT_LIMITS, cacheBytes: options.cacheBytes ?? DEFAULT_LIMITS.cacheBytes },
    lookupBytes: options.lookupBytes,
    skipLostInput: options.skipLostInput ?? false,
    // Whoever asks for a health port can see there what the worker is waiting for.
    waitAtStart: health !== undefined,
    onDrainProgress,
    standbys: options.standbys,
    runTask: threads?.runTask ?? runTask({ ...ports, code }),
    storedPartitions: () => storedPartitions(directory.path),
    sizes: { postgresBytes: () => schemaBytes(postgres, plan.name), diskBytes: () => storedBytes(directory.path) },
    removeStore: (partition) => removeStore(directory.path, partition),
  });

  async function run(): Promise<void> {
    const server =
      health &&
      (await (await import('./health-server')).serveHealth(plan.name, worker, health, () => watch?.complaints ?? []));
    await worker.run().finally(() => server?.close().closeAllConnections());
  }
  const tidying = setInterval(() => void tidy(), TIDY_EVERY_MS);
  const done = run().finally(async () => {
    clearInterval(tidying);
    watch?.close();
    await Promise.all([threads?.close(), kafka.close(), postgres.close()]);
    await directory.release();
  });
  return { worker, done };
}
