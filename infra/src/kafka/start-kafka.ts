import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { delimiter, join, resolve } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { lockDirectory } from '../host/directory-lock';
import { LOOPBACK, portChooser } from '../host/free-port';
import { cachedJars } from '../host/java';
import { KAFKA_JARS, missingKafkaTools } from './kafka-jars';
import { KafkaNode } from './kafka-node';
import { type NodeAddress, nodeSettings, type Settings } from './node-settings';

export interface KafkaOptions {
  readonly dataDir: string;
  /** Of the first broker; the others count up from it. A busy port is replaced by a free one. */
  readonly preferredPort?: number;
  /** With three or more, topics have three replicas. One by default. */
  readonly brokers?: number;
  /** Broker settings, which override ours. */
  readonly settings?: Settings;
  /** For brokers that are restarted often: they take less CPU at first, and never reach their top speed. */
  readonly shortLived?: boolean;
  /** Holds compiled classes that `settings` name, such as a policy. */
  readonly pluginDir?: string;
  /** For the few things that Kafka takes only from the JVM's own properties. */
  readonly systemProperties?: Settings;
  /** For a cluster of one, as `PROTOCOL://host:port`. */
  readonly moreListeners?: readonly string[];
  /** Passwords by user, for both SCRAM mechanisms. They are stored when the data directory is first used. */
  readonly scramUsers?: Readonly<Record<string, string>>;
  readonly onProgress?: (message: string) => void;
}

export interface LocalKafka {
  /** Each as `host:port`. */
  readonly brokers: string[];
  readonly nodes: readonly KafkaNode[];
  stop(): Promise<void>;
}

/** Starts Apache Kafka on the loopback address, and resolves once every broker serves clients. */
export async function startKafka(options: KafkaOptions): Promise<LocalKafka> {
  const missing = missingKafkaTools();
  if (missing) throw new OperatorError(missing);

  const lock = await lockDirectory(options.dataDir, 'Kafka');
  let nodes: KafkaNode[] = [];
  try {
    nodes = await planNodes(options);
    options.onProgress?.('Starting Kafka');
    await Promise.all(nodes.map((node) => node.start()));
  } catch (error) {
    await Promise.all(nodes.map((node) => node.kill()));
    await lock.release();
    throw error;
  }
  return {
    brokers: nodes.map((node) => node.address),
    nodes,
    async stop() {
      await Promise.all(nodes.map((node) => node.stop()));
      await lock.release();
    },
  };
}

async function planNodes(options: KafkaOptions): Promise<KafkaNode[]> {
  const { dataDir, brokers = 1, preferredPort, moreListeners, scramUsers = {}, settings, onProgress } = options;
  const clusterId = await clusterIdOf(dataDir, brokers);
  const jars = await cachedJars(KAFKA_JARS, onProgress);
  const classPath = options.pluginDir === undefined ? jars : jars + delimiter + options.pluginDir;
  const cluster = await chooseAddresses(brokers, preferredPort);
  return cluster.map(
    (node) =>
      new KafkaNode({
        id: node.id,
        address: `${LOOPBACK}:${node.brokerPort}`,
        directory: resolve(dataDir, `node-${node.id}`),
        clusterId,
        classPath,
        shortLived: options.shortLived,
        systemProperties: options.systemProperties,
        settings: { ...nodeSettings(node, cluster, moreListeners), ...settings },
        scramUsers,
      }),
  );
}

async function clusterIdOf(dataDir: string, brokers: number): Promise<string> {
  const file = join(dataDir, 'cluster.json');
  if (!existsSync(file)) {
    await writeFile(`${file}.partial`, JSON.stringify({ id: randomBytes(16).toString('base64url'), brokers }));
    await rename(`${file}.partial`, file);
  }
  const cluster = JSON.parse(await readFile(file, 'utf8')) as { id: string; brokers: number };
  if (cluster.brokers !== brokers) {
    throw new OperatorError(
      `The number of Kafka brokers in ${dataDir} is ${cluster.brokers}. To run ${brokers}, use another directory.`,
    );
  }
  return cluster.id;
}

async function chooseAddresses(count: number, preferredPort: number | undefined): Promise<NodeAddress[]> {
  const unusedPort = portChooser();
  const cluster: NodeAddress[] = [];
  for (let index = 0; index < count; index++) {
    const brokerPort = await unusedPort(preferredPort && preferredPort + index);
    cluster.push({ id: index + 1, brokerPort, controllerPort: await unusedPort() });
  }
  return cluster;
}
