import { UnavailableError } from '@windrow/runtime';
import { nameOf } from '../faults';
import type { TopicPartition, Write } from '../log';
import { TRANSACTION_TIMEOUT_MS } from '../transactions';
import { type Address, formatAddress } from './address';
import { byTopic, type Responses } from './apis';
import type { Cluster } from './cluster';
import { BatchEncoder, type EncodedBatch, type ProducerIdentity } from './codec/batch-encoder';
import { check, checkNotFenced, CODE } from './error-codes';
import { settleAll } from './retry';

/** A round takes no more batches once it has this much. Brokers refuse requests above 100 MiB. */
const ROUND_BYTES = 8 * 1024 * 1024;
const NO_SEQUENCE = -1;

/** One write on its way: the batches that the broker has not confirmed, and the offset after those that it has. */
export interface Delivery extends TopicPartition {
  readonly unconfirmed: EncodedBatch[];
  nextOffset: number;
}

/**
 * One producer id and epoch. Each partition has one batch in flight at most, and a batch is only ever resent as the
 * very same bytes, so the broker knows a repeat by its sequence number. After a failure the broker's sequence
 * numbers are unknown: drop the producer.
 */
export class Producer {
  /** By partition name. */
  private readonly encoders = new Map<string, BatchEncoder>();

  private constructor(
    private readonly cluster: Cluster,
    readonly identity: ProducerIdentity,
  ) {}

  /** With a transactional id, the coordinator answers "busy" until that id's last transaction has its markers. */
  static start(
    cluster: Cluster,
    transactionalId: string | null,
    timeoutMs = TRANSACTION_TIMEOUT_MS,
  ): Promise<Producer> {
    const request = { transactionalId, transactionTimeout: timeoutMs };
    const accept = async ({ errorCode, producerId, producerEpoch }: Responses['InitProducerId']): Promise<Producer> => {
      if (errorCode === CODE.invalidTransactionTimeout && timeoutMs > TRANSACTION_TIMEOUT_MS) {
        return Producer.start(cluster, transactionalId);
      }
      check(errorCode, transactionalId ?? 'a new producer');
      return new Producer(cluster, { transactionalId, producerId: BigInt(producerId), producerEpoch });
    };
    return cluster.retrying(async () => {
      if (transactionalId === null) return accept(await cluster.brokers.askAny('InitProducerId', request));
      return cluster.withCoordinator({ kind: 'transaction', id: transactionalId }, async (coordinator) =>
        accept(await coordinator.send('InitProducerId', request)),
      );
    });
  }

  /** A barrier may be stored twice, so it goes without a producer id, and needs no right to get one. */
  static async barrier(cluster: Cluster, id: TopicPartition, key: Uint8Array): Promise<number> {
    const producer = new Producer(cluster, { transactionalId: null, producerId: -1n, producerEpoch: -1 });
    producer.encoders.set(nameOf(id), new BatchEncoder(producer.identity, NO_SEQUENCE));
    const delivery = producer.prepare({ ...id, records: [{ key, value: null }], uncompressed: true });
    await producer.deliver([delivery]);
    return delivery.nextOffset;
  }

  prepare(write: Write): Delivery {
    const encoder = this.encoders.get(nameOf(write)) ?? new BatchEncoder(this.identity);
    this.encoders.set(nameOf(write), encoder);
    const { topic, partition } = write;
    return { topic, partition, unconfirmed: encoder.encode(write, Date.now()), nextOffset: -1 };
  }

  /** Each delivery is for a partition of its own. */
  async deliver(deliveries: readonly Delivery[]): Promise<void> {
    while (deliveries.some(({ unconfirmed }) => unconfirmed.length > 0)) {
      await this.cluster.retrying(() => this.sendRound(deliveries));
    }
  }

  /** Sends each partition's next batch, in one request per leader. Leaders are looked up anew for every attempt. */
  private async sendRound(deliveries: readonly Delivery[]): Promise<void> {
    const shares = new Map<string, { leader: Address; deliveries: Delivery[] }>();
    let roundBytes = 0;
    for (const delivery of deliveries) {
      if (delivery.unconfirmed.length === 0 || roundBytes >= ROUND_BYTES) continue;
      roundBytes += delivery.unconfirmed[0].bytes.length;
      const { address: leader } = await this.cluster.leaderOf(delivery);
      const share = shares.get(formatAddress(leader)) ?? { leader, deliveries: [] };
      shares.set(formatAddress(leader), share);
      share.deliveries.push(delivery);
    }
    await settleAll(Array.from(shares.values(), (share) => this.sendTo(share.leader, share.deliveries)));
  }

  private async sendTo(address: Address, deliveries: readonly Delivery[]): Promise<void> {
    try {
      const leader = await this.cluster.brokers.connect(address, this.cluster.producePool);
      const response = await leader.send('Produce', {
        transactionalId: this.identity.transactionalId,
        topics: byTopic(deliveries, ({ partition, unconfirmed }) => ({ partition, batch: unconfirmed[0].bytes })),
      });
      await settleAll(deliveries.map(async (delivery) => this.confirm(delivery, response)));
    } catch (error) {
      for (const { topic } of deliveries) this.cluster.topics.doubt(topic);
      throw error;
    }
  }

  private confirm(delivery: Delivery, { topics }: Responses['Produce']): void {
    const outcome = topics
      .find(({ topicName }) => topicName === delivery.topic)
      ?.partitions.find(({ partition }) => partition === delivery.partition);
    if (!outcome) throw new UnavailableError(`Kafka's answer to a write leaves out ${nameOf(delivery)}.`);
    const { transactionalId } = this.identity;
    if (transactionalId !== null) checkNotFenced(outcome.errorCode, transactionalId);
    check(outcome.errorCode, nameOf(delivery));
    delivery.nextOffset = Number(outcome.baseOffset) + delivery.unconfirmed[0].count;
    delivery.unconfirmed.shift();
  }
}
