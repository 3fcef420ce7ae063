// Three brokers and a separate controller, with a proxy on every link.
//
// A broker advertises one address to all its peers. So that address is a name, and each JVM has a hosts file of its own,
// which leads to that node's own proxies. A client has a listener to itself on each broker, which advertises its proxy.
import assert from 'node:assert';
import { randomBytes, randomInt } from 'node:crypto';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { OperatorError } from '@windrow/runtime';
import { LOOPBACK, portChooser } from '../host/free-port';
import { cachedJars } from '../host/java';
import { type Link, Network } from '../host/network';
import { KAFKA_JARS, missingKafkaTools } from './kafka-jars';
import { KafkaNode } from './kafka-node';
import { clusterSettings, type Settings } from './node-settings';

const BROKER_IDS = [1, 2, 3];
const CONTROLLER_ID = 9;
/** Below those that the system hands out, so that none is taken while its node is down. */
const PORTS = [10_000, 30_000] as const;

const nameOf = (id: number): string => `node-${id}`;
/** Where a broker finds all other nodes. */
const viewOf = (id: number): string => `127.0.0.${10 + id}`;

export interface ClusterOptions {
  /** A new one. */
  readonly dataDir: string;
  /** The names of those whose links can be cut. */
  readonly clients: readonly string[];
  /** For all nodes. They override ours. */
  readonly settings?: Settings;
  readonly onProgress?: (message: string) => void;
}

export interface LocalCluster {
  /** With the ids 1, 2 and 3. Their addresses lead through no proxy, and so go round every cut. */
  readonly brokers: readonly KafkaNode[];
  readonly controller: KafkaNode;
  /** What one broker opens to another node: fetches and transaction markers, or all that it asks of the controller. */
  link(from: KafkaNode, to: KafkaNode): Link;
  /** In the order of the brokers. A client that starts at one of their addresses uses no other way. */
  clientLinks(client: string): readonly Link[];
  /** Kills the nodes, since the last to leave in good order would wait long for the others. */
  stop(): Promise<void>;
}

/** Topics have three replicas, of which two must be in sync. It needs all of 127.0.0.0/8 on loopback, as Linux has it. */
export async function startCluster(options: ClusterOptions): Promise<LocalCluster> {
  const missing = missingKafkaTools();
  if (missing) throw new OperatorError(missing);
  const classPath = await cachedJars(KAFKA_JARS, options.onProgress);
  const network = new Network();
  let cluster: LocalCluster | undefined;
  try {
    cluster = await planCluster(options, classPath, network);
    options.onProgress?.('Starting three brokers and a controller');
    await Promise.all([cluster.controller, ...cluster.brokers].map((node) => node.start()));
    return cluster;
  } catch (error) {
    await (cluster?.stop() ?? network.close());
    throw error;
  }
}

async function planCluster(options: ClusterOptions, classPath: string, network: Network): Promise<LocalCluster> {
  const choosePort = portChooser();
  const nextPort = (): Promise<number> => choosePort(randomInt(...PORTS));
  const clusterId = randomBytes(16).toString('base64url');
  const peerPorts: Record<number, number> = {};
  for (const id of [...BROKER_IDS, CONTROLLER_ID]) peerPorts[id] = await nextPort();

  const links = new Map<string, Link>();
  function linkOf(from: number | string, to: number): Link {
    const link = links.get(`${from} to ${to}`);
    assert(link, `There is no link from ${from} to node ${to}.`);
    return link;
  }

  function nodeOf(id: number, port: number, listeners: readonly Listener[], hosts: Record<string, string>): KafkaNode {
    const role = id === CONTROLLER_ID ? 'controller' : 'broker';
    return new KafkaNode({
      id,
      address: `${LOOPBACK}:${port}`,
      directory: resolve(options.dataDir, nameOf(id)),
      clusterId,
      classPath,
      shortLived: true,
      hosts: { localhost: LOOPBACK, [hostname()]: LOOPBACK, [nameOf(id)]: LOOPBACK, ...hosts },
      settings: { ...settingsOf(id, role, listeners, peerPorts[CONTROLLER_ID]), ...options.settings },
      scramUsers: {},
    });
  }
  const peerListener = (name: string, id: number): Listener => ({
    name,
    port: peerPorts[id],
    advertised: `${nameOf(id)}:${peerPorts[id]}`,
  });

  const controller = nodeOf(CONTROLLER_ID, peerPorts[CONTROLLER_ID], [peerListener('CONTROLLER', CONTROLLER_ID)], {});
  const brokers: KafkaNode[] = [];
  for (const id of BROKER_IDS) {
    const hosts: Record<string, string> = {};
    for (const peer of [...BROKER_IDS, CONTROLLER_ID].filter((other) => other !== id)) {
      const port = peerPorts[peer];
      links.set(`${id} to ${peer}`, await network.link({ host: LOOPBACK, port }, { host: viewOf(id), port }));
      hosts[nameOf(peer)] = viewOf(id);
    }
    const directPort = await nextPort();
    const listeners = [
      peerListener('PEER', id),
      { name: 'DIRECT', port: directPort, advertised: `${LOOPBACK}:${directPort}` },
    ];
    for (const [index, client] of options.clients.entries()) {
      const port = await nextPort();
      const link = await network.link({ host: LOOPBACK, port });
      links.set(`client ${client} to ${id}`, link);
      listeners.push({ name: `CLIENT${index}`, port, advertised: link.address });
    }
    brokers.push(nodeOf(id, directPort, listeners, hosts));
  }
  return {
    brokers,
    controller,
    link: (from, to) => linkOf(from.id, to.id),
    clientLinks: (client) => BROKER_IDS.map((id) => linkOf(`client ${client}`, id)),
    async stop() {
      await Promise.all([controller, ...brokers].map((node) => node.kill()));
      await network.close();
    },
  };
}

interface Listener {
  readonly name: string;
  readonly port: number;
  /** As `host:port`. */
  readonly advertised: string;
}

function settingsOf(id: number, role: string, listeners: readonly Listener[], controllerPort: number): Settings {
  const names = new Set(['CONTROLLER', 'PEER', ...listeners.map(({ name }) => name)]);
  return {
    'node.id': id,
    'process.roles': role,
    'controller.quorum.voters': `${CONTROLLER_ID}@${nameOf(CONTROLLER_ID)}:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PEER',
    'listener.security.protocol.map': [...names].map((name) => `${name}:PLAINTEXT`).join(','),
    listeners: listeners.map(({ name, port }) => `${name}://${LOOPBACK}:${port}`).join(','),
    'advertised.listeners': listeners.map(({ name, advertised }) => `${name}://${advertised}`).join(','),
    ...clusterSettings(BROKER_IDS.length),
    // By default, writes wait for 30 to 45 s on a follower that is cut off.
    'replica.lag.time.max.ms': 5000,
    // These are for each listener.
    'num.network.threads': 1,
    'num.io.threads': 4,
  };
}
