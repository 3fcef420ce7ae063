import { startCollector } from '@windrow/collector';
import { freePort, startShop } from '@windrow/infra';
import { connectKafka, MemoryCluster } from '@windrow/log';
import { loadPipeline, type Plan } from '@windrow/pipeline';
import { startProcessor } from '@windrow/processor';
import { startQueryService } from '@windrow/query';
import { createLogger, systemClock } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { sendDemoTraffic } from '../dev/demo-sender';
import { type LocalServers, startLocalServers } from '../dev/local-servers';
import { DASHBOARD_DIR, packageFile, readTracker } from '../package-files';
import { print } from '../print';
import { type LogFlags, type RegistryFlags, registryUrl, type StateFlags } from '../settings';
import { onStopSignal } from '../stop-signals';

const HOST = '127.0.0.1';
const SHOP_PORT = 8082;
const INPUT_PARTITIONS = 2;
/** Kafka and Postgres share this machine. */
const THREADS = 2;

interface DevFlags extends RegistryFlags, StateFlags, LogFlags {
  readonly demo?: boolean;
  readonly port: number;
  readonly collectorPort: number;
  readonly dataDir: string;
}

export async function dev(file: string | undefined, flags: DevFlags): Promise<void> {
  const plan = await loadPipeline(file ?? packageFile(`examples/${flags.demo ? 'demo' : 'tracking'}.yaml`));
  const logger = createLogger(flags.logLevel);
  const stopping = new AbortController();
  onStopSignal(() => stopping.abort());

  /** Undone last to first. */
  const started: (() => Promise<unknown>)[] = [];
  try {
    const servers = await startLocalServers(flags.dataDir, flags.stateDir, started);
    const { kafka, databaseUrl, stateRoot } = servers;
    const log = kafka instanceof MemoryCluster ? kafka.connect() : connectKafka(kafka, logger);
    started.push(() => log.close());
    await log.createTopics(plan.input.topics.map((topic) => inputTopic(topic, INPUT_PARTITIONS)));

    const collector = await startCollector({
      plan,
      log,
      tracker: readTracker(),
      host: HOST,
      port: await freePort(flags.collectorPort),
      logger,
    });
    started.push(() => collector.close());
    const port = await freePort(flags.port);
    const addresses = { collectorUrl: collector.url, dashboardUrl: `http://${HOST}:${port}` };
    const shop = flags.demo ? await startShop(addresses, port === SHOP_PORT ? 0 : SHOP_PORT) : undefined;
    if (shop) started.push(() => shop.stop());
    const service = await startQueryService({
      pipeline: plan.name,
      databaseUrl,
      host: HOST,
      port,
      dashboardDir: DASHBOARD_DIR,
      site: shop?.url,
      logger,
    });
    started.push(() => service.close());

    const { worker, done } = await startProcessor({
      plan,
      kafka,
      databaseUrl,
      registryUrl: registryUrl(flags),
      stateRoot,
      threads: THREADS,
      logger,
    });
    const ended = done.catch(() => undefined).finally(() => stopping.abort());
    started.push(() => (worker.stop(), ended));
    while (worker.waitingFor.length > 0 && !stopping.signal.aborted) await systemClock.sleep(50);

    if (!stopping.signal.aborted)
      await print(welcome(plan, servers, { query: service.url, collector: collector.url, shop: shop?.url }, flags));
    if (flags.demo) await sendDemoTraffic(log, plan.input.topics, stopping.signal, logger);
    while (!stopping.signal.aborted) await systemClock.sleep(60_000, stopping.signal);
    worker.stop();
    await done;
  } finally {
    console.error('Stopping...');
    for (const undo of started.reverse()) await undo();
  }
}

function welcome(
  { name, fields, tables }: Plan,
  { kafka, databaseUrl }: LocalServers,
  urls: { query: string; collector: string; shop?: string },
  flags: DevFlags,
): string[] {
  const table = (tables.find(({ write }) => write === 'updates') ?? tables.at(0))?.name ?? 'campaign_minutes';
  const brokers = kafka instanceof MemoryCluster ? undefined : kafka.brokers.join();
  const relation = [name, table].map((part) => (/^[a-z_][a-z0-9_]*$/.test(part) ? part : `"${part}"`)).join('.');
  const event = JSON.stringify({ session_id: 'first', event: 'click', url: '/', [fields[0].from]: 'me' });
  return [
    '',
    `Windrow is running ${name}${flags.demo ? ', with demo traffic' : ''}.`,
    '',
    `  Collector      ${urls.collector}`,
    `  Query service  ${urls.query}`,
    `  Kafka          ${brokers ?? 'in memory'}`,
    `  Postgres       ${databaseUrl}`,
    '',
    'Try:',
    `  curl ${urls.collector}/v1/events -d '${event.replaceAll("'", '\\u0027')}'`,
    `  psql ${databaseUrl} -c 'select * from ${relation} order by window_start desc limit 10'`,
    `  curl '${urls.query}/v1/tables/${table}/rows?limit=3'`,
    '',
    'For other windrow commands:',
    `  export ${brokers ? `KAFKA_BROKERS=${brokers} ` : ''}DATABASE_URL=${databaseUrl}`,
    '',
    `Ctrl-C stops everything.${brokers ? ` The data stays in ${flags.dataDir}.` : ''}`,
    '',
    ...(urls.shop ? [`  A shop to click in  ${urls.shop}`] : []),
    `  The dashboard       ${urls.query}`,
  ];
}
