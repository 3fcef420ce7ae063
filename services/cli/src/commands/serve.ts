import { loadPipeline } from '@windrow/pipeline';
import { startQueryService } from '@windrow/query';
import { createLogger } from '@windrow/runtime';
import { type DatabaseFlags, databaseUrl, type LogFlags } from '../settings';
import { onStopSignal } from '../stop-signals';

interface ServeFlags extends DatabaseFlags, LogFlags {
  readonly host: string;
  readonly port: number;
}

export async function serve(file: string, flags: ServeFlags): Promise<void> {
  const { name } = await loadPipeline(file);
  const logger = createLogger(flags.logLevel);
  const service = await startQueryService({ ...flags, pipeline: name, databaseUrl: databaseUrl(flags), logger });
  logger.info(`Serving ${name} at ${service.url}`);
  await new Promise<void>(onStopSignal);
  await service.close();
}
