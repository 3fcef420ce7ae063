import { once } from 'node:events';
import { startCollector } from '@windrow/collector';
import { parseApiKeys } from '@windrow/http';
import { connectKafka } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { createLogger } from '@windrow/runtime';
import { readTracker } from '../package-files';
import { type KafkaFlags, kafkaSettings, listOf, type LogFlags } from '../settings';
import { stopSignal } from '../stop-signals';

interface CollectFlags extends KafkaFlags, LogFlags {
  readonly host: string;
  readonly port: number;
  readonly topic?: string;
  readonly allowAnonymous?: boolean;
  readonly geoip?: string;
  readonly trustProxy?: string;
}

export async function collect(file: string, flags: CollectFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const keys = parseApiKeys(listOf(process.env.WINDROW_WRITE_KEYS), 'WINDROW_WRITE_KEYS');
  const logger = createLogger(flags.logLevel);
  const kafka = connectKafka(kafkaSettings(flags), logger);
  try {
    const [tracker, trustedProxies] = [readTracker(), listOf(flags.trustProxy)];
    const collector = await startCollector({ ...flags, plan, kafka, keys, tracker, trustedProxies, logger });
    logger.info(`Collecting for ${plan.name} at ${collector.url}`);
    await once(stopSignal(), 'abort');
    await collector.close();
  } finally {
    await kafka.close();
  }
}
