import type { Clock } from '@windrow/runtime';
import { missing, nameOf } from '../faults';
import type { TopicPartition, TopicSpec } from '../log';
import { MemoryGroup } from './group';
import { MemoryPartition } from './partition';
import { TransactionCoordinator } from './transaction-coordinator';

/** Kafka's defaults. Retention is reported but never applied: records go only by `trim` and `compact`. */
const DEFAULT_SETTINGS = {
  'cleanup.policy': 'delete',
  'delete.retention.ms': '86400000',
  'max.message.bytes': '1048588',
  'message.timestamp.type': 'CreateTime',
  'min.compaction.lag.ms': '0',
  'min.insync.replicas': '1',
  'retention.bytes': '-1',
  'retention.ms': '604800000',
};

interface MemoryTopic {
  readonly topicId: string;
  readonly settings: Readonly<Record<string, string>>;
  readonly partitions: MemoryPartition[];
}

/** All that the clients of one in-memory cluster share. */
export class MemoryBroker {
  readonly transactions: TransactionCoordinator;
  private readonly topics = new Map<string, MemoryTopic>();
  private readonly groups = new Map<string, MemoryGroup>();
  private createdTopics = 0;

  constructor(readonly clock: Clock) {
    this.transactions = new TransactionCoordinator(clock);
  }

  partitionCount(topic: string): number | undefined {
    return this.topics.get(topic)?.partitions.length;
  }

  createTopic({ topic, partitions, settings }: TopicSpec): void {
    if (this.topics.has(topic)) return;
    const topicId = `topic-${++this.createdTopics}`;
    this.topics.set(topic, { topicId, settings: { ...DEFAULT_SETTINGS, ...settings }, partitions: [] });
    this.growTopic(topic, partitions);
  }

  growTopic(topic: string, total: number): void {
    const { topicId, partitions, settings } = this.topic(topic);
    for (let partition = partitions.length; partition < total; partition++) {
      partitions.push(new MemoryPartition({ topic, partition }, topicId, settings, this.clock));
    }
  }

  deleteTopic(topic: string): void {
    for (const partition of this.topics.get(topic)?.partitions ?? []) partition.changes.announce();
    this.topics.delete(topic);
  }

  /** The topic as it stands now: transactions that have timed out are aborted first. */
  topic(name: string): MemoryTopic {
    this.transactions.abortExpired();
    const topic = this.topics.get(name);
    if (!topic) throw missing(name);
    return topic;
  }

  partition(id: TopicPartition): MemoryPartition {
    const partition: MemoryPartition | undefined = this.topic(id.topic).partitions[id.partition];
    if (!partition) throw missing(nameOf(id));
    return partition;
  }

  group(groupId: string): MemoryGroup {
    const group = this.groups.get(groupId) ?? new MemoryGroup(groupId, this.clock);
    this.groups.set(groupId, group);
    return group;
  }
}
