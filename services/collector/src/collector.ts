import { type AccessRules, type HttpServer, startHttpServer } from '@windrow/http';
import type { Log } from '@windrow/log';
import { eventKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { type Logger, UsageError } from '@windrow/runtime';
import { Registry } from 'prom-client';
import { EventChecker } from './event-checker';
import { Callers } from './geoip/callers';
import { CountryDatabase } from './geoip/country-database';
import { Intake } from './intake';
import { keysToFill } from './keys-to-fill';
import { KAFKA_DEADLINE_MS } from './limits';
import { Refusals } from './refusals';
import { eventsRoute, segmentRoutes, trackerRoute } from './routes';
import { TopicWriter } from './topic-writer';

const KEYS_SETTING = 'WINDROW_WRITE_KEYS';

export interface CollectorOptions extends AccessRules {
  readonly plan: Plan;
  /** The caller closes it, after the collector. */
  readonly kafka: Log;
  /** By default, the first input topic. */
  readonly topic?: string;
  /** What `/windrow.js` serves. */
  readonly tracker: string;
  /** The path of a MaxMind DB file, by which `country` is filled in. */
  readonly geoip?: string;
  /** The addresses and networks of the proxies whose `X-Forwarded-For` is believed. */
  readonly trustedProxies?: readonly string[];
  readonly host: string;
  readonly port: number;
  readonly kafkaDeadlineMs?: number;
  readonly logger: Logger;
}

export async function startCollector(options: CollectorOptions): Promise<HttpServer> {
  const { plan, kafka, topic = plan.input.topics[0], kafkaDeadlineMs = KAFKA_DEADLINE_MS, logger } = options;
  if (options.keys?.some(({ accounts }) => accounts !== undefined)) {
    throw new UsageError(`A key of ${KEYS_SETTING} has a colon. Write keys cannot be limited to accounts.`);
  }
  const { geoip, trustedProxies = [] } = options;
  if (geoip === undefined && trustedProxies.length > 0) {
    throw new UsageError('--trust-proxy needs --geoip. Nothing else reads the address of a caller.');
  }
  const countries = geoip === undefined ? undefined : await CountryDatabase.open(geoip, logger);
  const callers = countries && new Callers(countries, trustedProxies, logger);
  if (countries && !keysToFill(plan, 'call').country.some((key) => eventKeysOf(plan).includes(key))) {
    logger.warn('--geoip fills in country, which the pipeline does not read. Add "country: text" to its fields.');
  }

  const metrics = new Registry();
  const refusals = new Refusals(metrics, logger);
  const writer = new TopicWriter(kafka, topic, kafkaDeadlineMs, logger);
  const intake = new Intake(new EventChecker(plan, topic), writer, refusals, callers, metrics);
  const server = await startHttpServer({
    ...options,
    title: 'Windrow collector',
    keysSetting: KEYS_SETTING,
    metrics,
    ready: () => writer.ready(),
    routes: [eventsRoute(plan, intake), ...segmentRoutes(plan, intake, countries), trackerRoute(options.tracker)],
  });
  try {
    await writer.start();
  } catch (error) {
    await server.close();
    throw error;
  }
  return { url: server.url, close: () => intake.stop().then(() => server.close()) };
}
