import { type AccessRules, type HttpServer, startHttpServer } from '@windrow/http';
import type { Log } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import { type Logger, UsageError } from '@windrow/runtime';
import { Registry } from 'prom-client';
import { EventChecker } from './event-checker';
import { Intake } from './intake';
import { KAFKA_DEADLINE_MS } from './limits';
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
  const metrics = new Registry();
  const writer = new TopicWriter(kafka, topic, kafkaDeadlineMs, logger);
  const intake = new Intake(new EventChecker(plan), writer, metrics);
  const server = await startHttpServer({
    ...options,
    title: 'Windrow collector',
    keysSetting: KEYS_SETTING,
    metrics,
    ready: () => writer.ready(),
    routes: [eventsRoute(plan, intake), ...segmentRoutes(plan, intake), trackerRoute(options.tracker)],
  });
  try {
    await writer.start();
  } catch (error) {
    await server.close();
    throw error;
  }
  return { url: server.url, close: () => intake.stop().then(() => server.close()) };
}
