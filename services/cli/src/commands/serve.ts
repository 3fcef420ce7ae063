import { once } from 'node:events';
import { parseApiKeys } from '@windrow/http';
import { loadPipeline } from '@windrow/pipeline';
import { startQueryService } from '@windrow/query';
import { createLogger } from '@windrow/runtime';
import { DASHBOARD_DIR } from '../package-files';
import { type DatabaseFlags, databaseUrl, listOf, type LogFlags } from '../settings';
import { stopSignal } from '../stop-signals';

interface ServeFlags extends DatabaseFlags, LogFlags {
  readonly host: string;
  readonly port: number;
  readonly allowAnonymous?: boolean;
  readonly queryTimeoutSeconds?: number;
  readonly site?: string;
}

export async function serve(file: string, flags: ServeFlags): Promise<void> {
  const { name } = await loadPipeline(file);
  const logger = createLogger(flags.logLevel);
  const service = await startQueryService({
    ...flags,
    pipeline: name,
    databaseUrl: databaseUrl(flags),
    keys: parseApiKeys(listOf(process.env.WINDROW_API_KEYS), 'WINDROW_API_KEYS'),
    queryTimeoutMs: flags.queryTimeoutSeconds && flags.queryTimeoutSeconds * 1000,
    dashboardDir: DASHBOARD_DIR,
    logger,
  });
  logger.info(`Serving ${name} at ${service.url}`);
  await once(stopSignal(), 'abort');
  await service.close();
}
