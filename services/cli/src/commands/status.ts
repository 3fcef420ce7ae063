import { statusOf } from '@windrow/engine';
import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { Postgres, PostgresDatabase } from '@windrow/postgres';
import { createLogger, OperatorError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from '@windrow/worker';
import { print } from '../print';
import { type DatabaseFlags, databaseUrl, type KafkaFlags, kafkaSettings, type LogFlags } from '../settings';
import { statusLines } from '../status-text';

interface StatusFlags extends KafkaFlags, DatabaseFlags, LogFlags {
  readonly json?: boolean;
}

export async function status(file: string, flags: StatusFlags): Promise<void> {
  const { name } = await loadPipeline(file);
  const log = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  const postgres = new Postgres(databaseUrl(flags), 1);
  try {
    const database = new PostgresDatabase(postgres, name);
    const definition = await database.definition();
    if (definition === undefined) throw new OperatorError(`${name} has not run yet. Start it with \`windrow run\`.`);
    const [progress, reports] = [await database.progress(), await database.reports()];
    const inputs = await inputExtents(log, await inputPartitions(log, definition.plan.input.topics));
    const found = statusOf({ definition, progress, reports, inputs, nowMs: Date.now() });
    await print(flags.json ? [JSON.stringify(found, null, 2)] : statusLines(found));
  } finally {
    await Promise.all([log.close(), postgres.close()]);
  }
}
