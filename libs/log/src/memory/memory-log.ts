import { closed, groupInUse, nameOf } from '../faults';
import { Lifetime } from '../lifetime';
import {
  type Log,
  LogDivergedError,
  type Member,
  type Origin,
  type PartitionOffsets,
  type Reader,
  type TopicDescription,
  type TopicPartition,
  type TopicSpec,
  type Write,
  type Writer,
} from '../log';
import { TRANSACTION_TIMEOUT_MS, writerOf } from '../transactions';
import type { MemoryBroker } from './broker';
import { KnownLeaders } from './known-leaders';
import type { MemoryPartition } from './partition';

/**
 * A point in a commit: before one partition's `write`, before the `end` of the transaction, or once it has `ended`
 * and before the writer learns so.
 */
export type CommitStep =
  | { readonly kind: 'write'; readonly transactionalId: string; readonly partition: TopicPartition }
  | { readonly kind: 'end' | 'ended'; readonly transactionalId: string };

export interface MemoryLogOptions {
  /** Awaited at each step of each commit. If it throws, so does the commit, and nothing is cleaned up. */
  readonly beforeStep?: (step: CommitStep) => Promise<void> | void;
}

/** One client of a `MemoryCluster`. Closing it is like a crash: its transactions and sessions are left to time out. */
export class MemoryLog implements Log {
  private readonly lifetime = new Lifetime();
  private readonly leaders: KnownLeaders;

  constructor(
    private readonly sharedBroker: MemoryBroker,
    private readonly options: MemoryLogOptions,
  ) {
    this.leaders = new KnownLeaders(sharedBroker.clock);
  }

  async partitionCount(topic: string): Promise<number | undefined> {
    return this.broker.partitionCount(topic);
  }

  async describeTopic(topic: string, certainty: 'quick' | 'confirmed'): Promise<TopicDescription | undefined> {
    if (this.broker.partitionCount(topic) === undefined) return undefined;
    const { topicId, partitions } = this.broker.topic(topic);
    if (certainty === 'confirmed') for (const partition of partitions) this.leaders.learn(partition);
    const leaderEpochs = partitions.map((partition) => this.leaders.servedBy(partition).served.leaderEpoch);
    return { topicId, leaderEpochs, replicas: 1, brokers: 1 };
  }

  async createTopics(topics: readonly TopicSpec[]): Promise<void> {
    for (const spec of topics) this.broker.createTopic(spec);
  }

  async addPartitions(topic: string, total: number): Promise<void> {
    this.broker.growTopic(topic, total);
  }

  async topicSettings(topic: string): Promise<Record<string, string>> {
    return { ...this.broker.topic(topic).settings };
  }

  async topicBytes(topics: readonly string[]): Promise<number> {
    return topics
      .filter((topic) => this.broker.partitionCount(topic) !== undefined)
      .flatMap((topic) => this.broker.topic(topic).partitions)
      .reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  }

  async deleteTopics(topics: readonly string[]): Promise<void> {
    for (const topic of topics) this.broker.deleteTopic(topic);
  }

  async offsets(partition: TopicPartition): Promise<PartitionOffsets> {
    return this.leaders.servedBy(this.broker.partition(partition)).served.offsets();
  }

  async trim(partition: TopicPartition, offset: number): Promise<void> {
    this.broker.partition(partition).trim(offset);
  }

  reader(id: TopicPartition): Reader {
    const lifetime = this.lifetime.child();
    const { clock, transactions } = this.sharedBroker;
    return {
      fetch: async (offset, { waitMs, maxBytes, origin }) => {
        const deadlineMs = clock.nowMs() + waitMs;
        for (;;) {
          lifetime.throwIfEnded();
          const { served: partition, untilMs } = this.leaderFor(id, offset, origin);
          const fetched = partition.read(offset, maxBytes);
          if (fetched.nextOffset > offset || clock.nowMs() >= deadlineMs) return fetched;
          // A transaction that times out moves the stable offset, and nobody else may be there to notice.
          await partition.changes.wait(Math.min(deadlineMs, untilMs, transactions.nextDeadlineMs()), lifetime);
        }
      },
      close: async () => lifetime.end(closed()),
    };
  }

  async append(writes: readonly Write[]): Promise<void> {
    for (const write of writes) if (write.records.length > 0) this.writable(write).append(write.records);
  }

  async barrier(partition: TopicPartition, key: Uint8Array): Promise<number> {
    return this.writable(partition).append([{ key, value: null }]);
  }

  async fence(transactionalId: string, timeoutMs = TRANSACTION_TIMEOUT_MS): Promise<Writer> {
    const epoch = this.broker.transactions.fence(transactionalId);
    return writerOf((rounds) => this.transact(transactionalId, epoch, timeoutMs, rounds));
  }

  member(groupId: string, sessionTimeoutMs: number): Member {
    return this.sharedBroker.group(groupId).member(sessionTimeoutMs, this.lifetime);
  }

  async publishPosition(groupId: string, partition: TopicPartition, nextOffset: number): Promise<void> {
    const group = this.broker.group(groupId);
    if (group.hasMembers()) throw groupInUse(groupId);
    group.positions.set(nameOf(partition), nextOffset);
  }

  async deleteGroups(groupIds: readonly string[]): Promise<void> {
    for (const groupId of groupIds) {
      const group = this.broker.group(groupId);
      if (group.hasMembers()) throw groupInUse(groupId);
      group.positions.clear();
    }
  }

  async close(): Promise<void> {
    this.lifetime.end(closed());
  }

  /** The way to the cluster, for as long as this client is open. */
  private get broker(): MemoryBroker {
    this.lifetime.throwIfEnded();
    return this.sharedBroker;
  }

  /** Only the true leader acknowledges a write. */
  private writable(id: TopicPartition): MemoryPartition {
    return this.leaders.learn(this.broker.partition(id));
  }

  /** A stale leader gives itself away if it lacks the offset, or is from before the offset's origin. */
  private leaderFor(id: TopicPartition, offset: number, origin?: Origin): ReturnType<KnownLeaders['servedBy']> {
    const partition = this.broker.partition(id);
    if (origin !== undefined && origin.topicId !== partition.origin.topicId) {
      const available = partition.offsets();
      const divergence = { kind: 'recreated', unreadOffset: available.startOffset, origin: partition.origin } as const;
      throw new LogDivergedError(id, offset, available, divergence);
    }
    const { served } = this.leaders.servedBy(partition);
    const { startOffset, endOffset } = served.offsets();
    if (offset < startOffset || offset > endOffset || served.leaderEpoch < (origin?.leaderEpoch ?? 0)) {
      this.leaders.learn(partition);
    }
    return this.leaders.servedBy(partition);
  }

  private async transact(
    transactionalId: string,
    epoch: number,
    timeoutMs: number,
    rounds: Iterable<readonly Write[]>,
  ): Promise<number[]> {
    const { transactions } = this.broker;
    const nextOffsets: number[] = [];
    for (const writes of rounds) {
      transactions.throwIfFenced(transactionalId, epoch);
      const partitions = writes.map((write) => this.writable(write));
      transactions.add(transactionalId, partitions, timeoutMs);
      for (const [index, { topic, partition, records }] of writes.entries()) {
        await this.reach({ kind: 'write', transactionalId, partition: { topic, partition } });
        this.broker.transactions.throwIfFenced(transactionalId, epoch);
        nextOffsets.push(partitions[index].append(records, transactionalId));
      }
    }

    await this.reach({ kind: 'end', transactionalId });
    this.broker.transactions.throwIfFenced(transactionalId, epoch);
    transactions.end(transactionalId, 'commit');
    await this.reach({ kind: 'ended', transactionalId });
    return nextOffsets;
  }

  private async reach(step: CommitStep): Promise<void> {
    const { beforeStep } = this.options;
    if (beforeStep) await this.lifetime.race(Promise.resolve(beforeStep(step)));
  }
}
