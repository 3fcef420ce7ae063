import {
  type ClientQuotas,
  type KafkaNode,
  type Link,
  type LocalCluster,
  partitionsSeenBy,
  setClientQuotas,
  startCluster,
} from '@windrow/infra';
import { until } from './until';

const CLIENT_ID = 'windrow';
const PRODUCER = 'producer';

/** The cluster, of whose nodes one at a time is harmed. What is asked of it here goes round every cut. */
export class KafkaServers {
  private harmed: KafkaNode | undefined;

  private constructor(readonly cluster: LocalCluster) {}

  static async start(dataDir: string, workers: readonly string[]): Promise<KafkaServers> {
    // A broker that is back soon leads again, so leaders keep moving and the next fault has something to hit.
    const settings = { 'leader.imbalance.check.interval.seconds': 5 };
    const clients = [PRODUCER, ...workers];
    return new KafkaServers(await startCluster({ dataDir, clients, settings, onProgress: console.error }));
  }

  /** Through no proxy. */
  get addresses(): string[] {
    return this.cluster.brokers.map(({ address }) => address);
  }

  /** For the producer of the input, whose links are cut only to keep it from a stale leader. */
  get producerAddresses(): string[] {
    return this.cluster.clientLinks(PRODUCER).map(({ address }) => address);
  }

  producerLink(broker: KafkaNode): Link {
    return this.cluster.clientLinks(PRODUCER)[this.cluster.brokers.indexOf(broker)];
  }

  /** Resolves once the harm is undone and every replica is in sync, so that the cluster can spare a broker again. */
  async withNode(node: KafkaNode, signal: AbortSignal, harm: (node: KafkaNode) => Promise<void>): Promise<void> {
    this.harmed = node;
    await harm(node);
    await until('all replicas to be in sync', signal, async () => {
      const seen = await Promise.all(this.addresses.map(partitionsSeenBy));
      return seen.flat().every(({ inSync, replicas }) => inSync.length === replicas.length);
    });
    this.harmed = undefined;
  }

  /** The brokers that lead a partition. */
  leaders(signal: AbortSignal): Promise<KafkaNode[]> {
    return until('a leader', signal, async () => {
      const partitions = await partitionsSeenBy(this.soundAddress);
      const leaders = this.cluster.brokers.filter(({ id }) => partitions.some(({ leader }) => leader === id));
      return leaders.length > 0 && leaders;
    });
  }

  /** Resolves once its session has run out, and the others know that it leads nothing. */
  async awaitDeposed(broker: KafkaNode, signal: AbortSignal): Promise<void> {
    await until(
      `broker ${broker.id} to be replaced`,
      signal,
      async () => !(await this.leaders(signal)).includes(broker),
    );
  }

  async setQuotas(quotas: ClientQuotas, signal: AbortSignal): Promise<void> {
    await until('Kafka to take quotas', signal, async () => {
      await setClientQuotas(this.soundAddress, CLIENT_ID, quotas);
      return true;
    });
  }

  private get soundAddress(): string {
    return this.cluster.brokers.filter((broker) => broker !== this.harmed)[0].address;
  }
}
