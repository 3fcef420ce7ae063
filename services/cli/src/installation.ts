import { readStatus } from '@windrow/engine';
import { connectKafka, type Log } from '@windrow/log';
import { CODE, type Definition, type Plan } from '@windrow/plan';
import { dropPipeline, Postgres, PostgresDatabase } from '@windrow/postgres';
import type { Processor, ProcessorOptions } from '@windrow/processor';
import { createLogger, OperatorError, systemClock } from '@windrow/runtime';
import { removeStateDirectory } from '@windrow/state';
import { removeTopics } from '@windrow/worker';
import { DrainLine } from './drain-line';
import { ProgressLine } from './progress-line';
import {
  type DatabaseFlags,
  databaseUrl,
  type KafkaFlags,
  kafkaSettings,
  type LogFlags,
  lookupBytes,
  type LookupFlags,
  type RegistryFlags,
  registryUrl,
  type StateFlags,
} from './settings';
import { onStopSignal } from './stop-signals';

const POLL_MS = 200;
const INTERRUPTED = 'Stopped before the end. Run the command again to go on.';

export type InstallationFlags = KafkaFlags & DatabaseFlags & RegistryFlags & StateFlags & LookupFlags & LogFlags;

export async function withInstallation<T>(
  flags: InstallationFlags,
  file: Plan,
  work: (installation: Installation) => Promise<T>,
): Promise<T> {
  const installation = new Installation(flags, file);
  try {
    return await work(installation);
  } finally {
    await Promise.all([installation.kafka.close(), installation.postgres.close()]);
  }
}

/** Kafka, Postgres and the state directory, for a command that does one thing to a pipeline. */
export class Installation {
  readonly kafka: Log;
  readonly postgres: Postgres;

  /** Workers that it starts take their functions from `file`. */
  constructor(
    private readonly flags: InstallationFlags,
    private readonly file: Plan,
  ) {
    // With no timeout: swapping a large table takes as long as it takes, and someone is there to press Ctrl-C.
    this.postgres = new Postgres(databaseUrl(flags), 2, 0);
    this.kafka = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  }

  databaseOf(pipeline: string): PostgresDatabase {
    return new PostgresDatabase(this.postgres, pipeline);
  }

  /** Give the definition if the pipeline's `partitions` may have been changed. */
  async discard(pipeline: string, definition?: Definition): Promise<void> {
    await removeStateDirectory(this.flags.stateDir, pipeline);
    await removeTopics(this.kafka, pipeline, definition);
    await dropPipeline(this.postgres, pipeline);
  }

  /** Runs a worker in this process until the input is drained, going on past any that was deleted unread. */
  async drain(plan: Plan, doing: string): Promise<void> {
    const line = new DrainLine(doing);
    const { done } = await this.startWorker({ plan, onDrainProgress: line.show, skipLostInput: true });
    await done.finally(() => line.clear());
    if (!line.isDone) throw new OperatorError(INTERRUPTED);
  }

  /** Waits until the pipeline's workers have done something. If there are none, this process becomes one. */
  async awaitWorkers(definition: Definition, doing: string, isDone: () => Promise<boolean>): Promise<void> {
    const database = this.databaseOf(definition.plan.name);
    const line = new ProgressLine();
    let own: Processor | undefined;
    try {
      while (!(await isDone())) {
        const { workers } = await readStatus(database, definition, Date.now());
        if (workers.length === 0) own ??= await this.startWorker({ plan: definition.plan });
        line.show(`${doing}: waiting for the pipeline to get there`);
        const hasStopped = await Promise.race([
          systemClock.sleep(POLL_MS),
          ...(own ? [own.done.then(() => true)] : []),
        ]);
        if (hasStopped) throw new OperatorError(INTERRUPTED);
      }
    } finally {
      line.clear();
      own?.worker.stop();
      await own?.done;
    }
  }

  private async startWorker(
    options: Pick<ProcessorOptions, 'plan' | 'onDrainProgress' | 'skipLostInput'>,
  ): Promise<Processor> {
    const { flags } = this;
    const { startProcessor } = await import('@windrow/processor');
    const { worker, done } = await startProcessor({
      kafka: kafkaSettings(flags),
      databaseUrl: databaseUrl(flags),
      registryUrl: registryUrl(flags),
      stateRoot: flags.stateDir,
      lookupBytes: lookupBytes(flags),
      logger: createLogger(flags.logLevel === 'info' ? 'warn' : flags.logLevel),
      ...options,
      plan: { ...options.plan, [CODE]: this.file[CODE] },
    });
    return { worker, done: done.finally(onStopSignal(() => worker.stop())) };
  }
}
