import { startShop } from '@windrow/demo';
import { freePort } from '@windrow/infra';
import { connectKafka, MemoryCluster } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { startQueryService } from '@windrow/query';
import { createLogger } from '@windrow/runtime';
import { sendDemoTraffic } from '../dev/demo-sender';
import { FileChanges } from '../dev/file-changes';
import { LivePipeline } from '../dev/live-pipeline';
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
/** Kafka and Postgres share this machine. */
const THREADS = 2;

interface DevFlags extends RegistryFlags, StateFlags, LookupFlags, LogFlags {
  readonly demo?: boolean;
  readonly port: number;
  readonly collectorPort: number;
  readonly dataDir: string;
}

export async function dev(file: string | undefined, flags: DevFlags): Promise<void> {
  const path = file ?? packageFile(`examples/${flags.demo ? 'demo' : 'tracking'}.yaml`);
  let changes = await FileChanges.since(path);
  const plan = await loadPipeline(path);
  const logger = createLogger(flags.logLevel);
  const schemaRegistryUrl = registryUrl(flags);
  const stopping = new AbortController();
  const { signal } = stopping;
  onStopSignal(() => stopping.abort());
  let fault: unknown;

  /** Undone last to first. */
  const started: (() => Promise<unknown>)[] = [];
  try {
    const servers = await startLocalServers(flags.dataDir, flags.stateDir, started);
    const { kafka: cluster, databaseUrl, stateRoot } = servers;
    const kafka = cluster instanceof MemoryCluster ? cluster.connect() : connectKafka(cluster, logger);
    started.push(() => kafka.close());

    const collectorPort = await freePort(flags.collectorPort);
    const collectorUrl = `http://${HOST}:${collectorPort}`;
    const live = new LivePipeline(plan.name, {
      collector: { kafka, tracker: readTracker(), host: HOST, port: collectorPort, logger },
      processor: {
        kafka: cluster,
        databaseUrl,
        registryUrl: schemaRegistryUrl,
        stateRoot,
        threads: THREADS,
        lookupBytes: lookupBytes(flags),
        logger,
      },
      onFault(error) {
        fault = error;
        stopping.abort();
      },
    });
    started.push(() => live.stop());
    await live.catchUp(plan);
    await live.start(plan, signal);

    const port = await freePort(flags.port);
    const addresses = { collectorUrl, dashboardUrl: `http://${HOST}:${port}` };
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

    if (!signal.aborted) {
      await print(welcome(plan, servers, { query: service.url, collector: collectorUrl, shop: shop?.url }, flags));
    }
    const reloading = async (): Promise<void> => {
      for (await changes.wait(signal); !signal.aborted; await changes.wait(signal)) {
        changes = await FileChanges.since(path);
        await live.reload(path, signal);
      }
    };
    await Promise.all([reloading(), flags.demo && sendDemoTraffic(kafka, plan.input.topics, signal, logger)]);
    if (fault !== undefined) throw fault;
  } finally {
    stopping.abort();
    console.error('Stopping...');
    for (const undo of started.reverse()) await undo();
  }
}
