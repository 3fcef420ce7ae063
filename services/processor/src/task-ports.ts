import type { Database } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Postgres, PostgresDatabase } from '@windrow/postgres';
import { type Logger, systemClock } from '@windrow/runtime';
import { LevelStore } from '@windrow/state';
import type { TaskPorts } from '@windrow/worker';

interface Parts {
  readonly pipeline: string;
  readonly stateDirectory: string;
  readonly log: Log;
  readonly postgres: Postgres;
  readonly logger: Logger;
}

/** The real things behind a task's ports. */
export function taskPorts({
  pipeline,
  stateDirectory,
  log,
  postgres,
  logger,
}: Parts): TaskPorts & { database: Database } {
  return {
    log,
    database: new PostgresDatabase(postgres, pipeline),
    clock: systemClock,
    openStore: (partition) =>
      LevelStore.open(stateDirectory, partition, (reason) =>
        logger.warn(`The store of partition ${partition} is damaged (${reason}). Rebuilding it from the changelog.`),
      ),
    onWarning: (message) => logger.warn(message),
  };
}
