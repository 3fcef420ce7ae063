import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { dropPipeline, Postgres } from '@windrow/postgres';
import { createLogger, UsageError } from '@windrow/runtime';
import { removeStateDirectory } from '@windrow/state';
import { removeTopics } from '@windrow/worker';
import { print } from '../print';
import {
  type DatabaseFlags,
  databaseUrl,
  type KafkaFlags,
  kafkaSettings,
  type LogFlags,
  type StateFlags,
} from '../settings';

interface ResetFlags extends KafkaFlags, DatabaseFlags, StateFlags, LogFlags {
  readonly yes?: boolean;
}

export async function reset(file: string, flags: ResetFlags): Promise<void> {
  const { name, input } = await loadPipeline(file);
  if (!flags.yes) {
    throw new UsageError(
      `This deletes the tables of ${name} and the views on them, its internal topics and its state; its input stays. ` +
        'Stop its workers, then add --yes.',
    );
  }
  const log = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  const postgres = new Postgres(databaseUrl(flags), 1);
  try {
    // Both must answer before anything goes, or a wrong address would leave half a pipeline.
    await Promise.all([log.partitionCount(input.topics[0]), postgres.query('select')]);
    await removeStateDirectory(flags.stateDir, name);
    await removeTopics(log, name);
    await dropPipeline(postgres, name);
    await print([`Removed the topics, state and tables of ${name}.`]);
  } finally {
    await Promise.all([log.close(), postgres.close()]);
  }
}
