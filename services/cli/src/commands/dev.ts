import { once } from 'node:events';
import { startCollector } from '@windrow/collector';
import { startShop } from '@windrow/demo';
import { freePort } from '@windrow/infra';
import { connectKafka, MemoryCluster } from '@windrow/log';
import { lookupTopicSpecs } from '@windrow/lookups';
import { loadPipeline } from '@windrow/pipeline';
import { startProcessor } from '@windrow/processor';
import { startQueryService } from '@windrow/query';
import { createLogger, systemClock } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { sendDemoTraffic } from '../dev/demo-sender';
import { startLocalServers } from '../dev/local-servers';
import { welcome } from '../dev/welcome';
import { DASHBOARD_DIR, packageFile, readTracker } from '../package-files';
import { print } from '../print';
import {
  type LogFlags,
  lookupBytes,
  type LookupFlags,
  type RegistryFlags,
  registryUrl,
  type StateFlags,
} from '../settings';
import { onStopSignal } from '../stop-signals';

const HOST = '127.0.0.1';
const SHOP_PORT = 8082;
const INPUT_PARTITIONS = 2;
/** Kafka and Postgres share this machine. */
const THREADS = 2;

interface DevFlags extends RegistryFlags, StateFlags, LookupFlags, LogFlags {
  readonly demo?: boolean;
  readonly port: number;
  readonly collectorPort: number;
  readonly dataDir: string;
}

export async function dev(file: string | undefined, flags: DevFlags): Promise<void> {
  const plan = await loadPipeline(file ?? packageFile(`examples/${flags.demo ? 'demo' : 'tracking'}.yaml`));
  const logger = createLogger(flags.logLevel);
  const schemaRegistryUrl = registryUrl(flags);
  const stopping = new AbortController();
  onStopSignal(() => stopping.abort());

  /** Undone last to first. */
  const started: (() => Promise<unknown>)[] = [];
  try {
    const servers = await startLocalServers(flags.dataDir, flags.stateDir, started);
    const { kafka: cluster, databaseUrl, stateRoot } = servers;
    const kafka = cluster instanceof MemoryCluster ? cluster.connect() : connectKafka(cluster, logger);
    started.push(() => kafka.close());
    await kafka.createTopics(plan.input.topics.map((topic) => inputTopic(topic, INPUT_PARTITIONS)));
    await kafka.createTopics(lookupTopicSpecs(plan));

    const collector = await startCollector({
      plan,
      kafka,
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
      kafka: cluster,
      databaseUrl,
      registryUrl: schemaRegistryUrl,
      stateRoot,
      threads: THREADS,
      lookupBytes: lookupBytes(flags),
      logger,
    });
    const ended = done.catch(() => undefined).finally(() => stopping.abort());
    started.push(() => {
      worker.stop();
      return ended;
    });
    while (worker.waitingFor.length > 0 && !stopping.signal.aborted) await systemClock.sleep(50);

    if (!stopping.signal.aborted) {
      await print(welcome(plan, servers, { query: service.url, collector: collector.url, shop: shop?.url }, flags));
    }
    if (flags.demo) await sendDemoTraffic(kafka, plan.input.topics, stopping.signal, logger);
    if (!stopping.signal.aborted) await once(stopping.signal, 'abort');
    worker.stop();
    await done;
  } finally {
    console.error('Stopping...');
    for (const undo of started.reverse()) await undo();
  }
}
