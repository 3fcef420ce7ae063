import { loadPipeline } from '@windrow/pipeline';
import { startProcessor } from '@windrow/processor';
import { createLogger, OperatorError } from '@windrow/runtime';
import type { DrainProgress } from '@windrow/worker';
import { ProgressLine } from '../progress-line';
import {
  type DatabaseFlags,
  databaseUrl,
  type KafkaFlags,
  kafkaSettings,
  type LogFlags,
  type RegistryFlags,
  registryUrl,
  type StateFlags,
} from '../settings';
import { onStopSignal } from '../stop-signals';
import { formatCount } from '../text-table';

interface RunFlags extends KafkaFlags, DatabaseFlags, RegistryFlags, StateFlags, LogFlags {
  readonly drain?: boolean;
  readonly threads?: number;
  readonly cacheMb?: number;
  readonly port?: number;
  readonly host: string;
  readonly skipLostInput?: boolean;
}

export async function run(file: string, flags: RunFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const logger = createLogger(flags.logLevel);
  const line = new ProgressLine();
  let isDrained = false;
  const onDrainProgress = ({ doneOffsets, totalOffsets, isDone }: DrainProgress): void => {
    isDrained = isDone;
    line.show(`Draining: ${formatCount(doneOffsets)} of ${formatCount(totalOffsets)}`, doneOffsets, totalOffsets);
  };

  const { worker, done } = await startProcessor({
    plan,
    logger,
    kafka: kafkaSettings(flags),
    databaseUrl: databaseUrl(flags),
    registryUrl: registryUrl(flags),
    stateRoot: flags.stateDir,
    threads: flags.threads,
    cacheBytes: flags.cacheMb && flags.cacheMb * 2 ** 20,
    health: flags.port === undefined ? undefined : { host: flags.host, port: flags.port },
    skipLostInput: flags.skipLostInput,
    onDrainProgress: flags.drain ? onDrainProgress : undefined,
  });
  onStopSignal(() => worker.stop());
  await done.finally(() => line.clear());
  if (flags.drain && !isDrained)
    throw new OperatorError('Stopped before the input was drained. Run it again to go on.');
  logger.info(isDrained ? 'Drained: all that the input held is in Postgres.' : 'Stopped.');
}
