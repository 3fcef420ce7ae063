import { LOOPBACK } from '../host/free-port';

export interface NodeAddress {
  readonly id: number;
  readonly brokerPort: number;
  readonly controllerPort: number;
}

export type Settings = Readonly<Record<string, string | number | boolean>>;

/** The settings of a node that is both broker and controller. */
export function nodeSettings(
  node: NodeAddress,
  cluster: readonly NodeAddress[],
  moreListeners: readonly string[] = [],
): Settings {
  const listeners = [`PLAINTEXT://${LOOPBACK}:${node.brokerPort}`, ...moreListeners].join(',');
  return {
    'node.id': node.id,
    'process.roles': 'broker,controller',
    // A static quorum is read from here at each start. A dynamic one would store its ports, which could then not change.
    'controller.quorum.voters': cluster.map((peer) => `${peer.id}@${LOOPBACK}:${peer.controllerPort}`).join(','),
    'controller.listener.names': 'CONTROLLER',
    listeners: `${listeners},CONTROLLER://${LOOPBACK}:${node.controllerPort}`,
    'advertised.listeners': listeners,
    ...clusterSettings(cluster.length),
  };
}

/** What all nodes of a cluster of this many brokers have in common, whatever their roles. */
export function clusterSettings(brokers: number): Settings {
  const replicas = Math.min(brokers, 3);
  const replicasInSync = Math.floor(replicas / 2) + 1;
  return {
    'log.dirs': 'data',

    'default.replication.factor': replicas,
    'min.insync.replicas': replicasInSync,
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': replicasInSync,
    'auto.create.topics.enable': false,

    // The defaults suit a large cluster. Here they would only slow the first group and transaction, and take memory.
    'offsets.topic.num.partitions': replicas,
    'transaction.state.log.num.partitions': replicas,
    'group.initial.rebalance.delay.ms': 0,
    'log.cleaner.dedupe.buffer.size': 32 * 1024 * 1024,

    // A node that was killed cannot register again until its old session has run out.
    'broker.heartbeat.interval.ms': 500,
    'broker.session.timeout.ms': 4000,

    ...(brokers === 1 && {
      // With no other node to hand its partitions to, a controlled shutdown is only a wait.
      'controlled.shutdown.enable': false,
    }),
  };
}

export function asProperties(settings: Settings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${String(value).replaceAll('\\', '\\\\')}\n`)
    .join('');
}
