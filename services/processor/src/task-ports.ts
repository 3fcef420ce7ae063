import type { Log } from '@windrow/log';
import type { Database } from '@windrow/plan';
import { type Postgres, PostgresDatabase } from '@windrow/postgres';
import type { SchemaCache } from '@windrow/registry';
import { type Logger, systemClock } from '@windrow/runtime';
import { LevelStore } from '@windrow/state';
import type { TaskPorts } from '@windrow/worker';

interface Parts {
  readonly pipeline: string;
  readonly stateDirectory: string;
  /** The same in all threads of a worker, and new at each start. */
  readonly runId: string;
  readonly registryUrl?: string;
  readonly kafka: Log;
  readonly postgres: Postgres;
  readonly logger: Logger;
}

/** The real things behind a task's ports. */
export function taskPorts({
  pipeline,
  stateDirectory,
  runId,
  registryUrl,
  kafka,
  postgres,
  logger,
}: Parts): TaskPorts & { database: Database } {
  return {
    log: kafka,
    database: new PostgresDatabase(postgres, pipeline),
    openFrames: registryUrl === undefined ? undefined : framesFrom(registryUrl),
    clock: systemClock,
    openStore: (partition) =>
      LevelStore.open(
        stateDirectory,
        partition,
        (reason) =>
          logger.warn(`The store of partition ${partition} is damaged (${reason}). Rebuilding it from the changelog.`),
        runId,
      ),
    onWarning: (message) => logger.warn(message),
  };
}

/** The registry's code is loaded by the first route task, and a thread's tasks share their schemas. */
function framesFrom(registryUrl: string): TaskPorts['openFrames'] {
  let schemas: SchemaCache | undefined;
  return async (plan) => {
    const registry = await import('@windrow/registry');
    schemas ??= new registry.SchemaCache(new registry.RegistryClient(registryUrl), systemClock);
    return new registry.RegistryDecoder(schemas, plan);
  };
}
