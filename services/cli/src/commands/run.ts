import { loadPipeline } from '@windrow/pipeline';
import { startProcessor } from '@windrow/processor';
import { createLogger, OperatorError } from '@windrow/runtime';
import { DrainLine } from '../drain-line';
import type { InstallationFlags } from '../installation';
import { databaseUrl, kafkaSettings, lookupBytes, registryUrl } from '../settings';
import { onStopSignal } from '../stop-signals';

interface RunFlags extends InstallationFlags {
  readonly drain?: boolean;
  readonly threads?: number;
  readonly cacheMb?: number;
  readonly standbys?: number;
  readonly port?: number;
  readonly host: string;
  readonly skipLostInput?: boolean;
}

export async function run(file: string, flags: RunFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const logger = createLogger(flags.logLevel);
  const draining = new DrainLine('Draining');
  const { worker, done } = await startProcessor({
    plan,
    logger,
    kafka: kafkaSettings(flags),
    databaseUrl: databaseUrl(flags),
    registryUrl: registryUrl(flags),
    stateRoot: flags.stateDir,
    threads: flags.threads,
    cacheBytes: flags.cacheMb && flags.cacheMb * 2 ** 20,
    standbys: flags.standbys,
    lookupBytes: lookupBytes(flags),
    health: flags.port === undefined ? undefined : { host: flags.host, port: flags.port },
    skipLostInput: flags.skipLostInput,
    onDrainProgress: flags.drain ? draining.show : undefined,
  });
  onStopSignal(() => worker.stop());
  await done.finally(() => draining.clear());
  if (flags.drain && !draining.isDone) {
    throw new OperatorError('Stopped before the input was drained. Run it again to go on.');
  }
  logger.info(draining.isDone ? 'Drained: all that the input held is in Postgres.' : 'Stopped.');
}
