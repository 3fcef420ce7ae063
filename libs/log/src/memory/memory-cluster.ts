import type { Clock } from '@windrow/runtime';
import { nameOf } from '../faults';
import type { Log, TopicPartition } from '../log';
import { MemoryBroker } from './broker';
import { MemoryLog, type MemoryLogOptions } from './memory-log';
import type { StoredRecord } from './partition';

/**
 * A Kafka cluster in this thread's memory. It takes all time and waiting from `clock` and uses no randomness, so the
 * same calls always give the same history. It holds each record until that is trimmed, compacted away or deleted.
 */
export class MemoryCluster {
  private readonly broker: MemoryBroker;

  constructor(clock: Clock) {
    this.broker = new MemoryBroker(clock);
  }

  connect(options: MemoryLogOptions = {}): Log {
    return new MemoryLog(this.broker, options);
  }

  addPartitions(topic: string, total: number): void {
    this.broker.growTopic(topic, total);
  }

  /**
   * Elects a new leader, while the old one loses its controller and goes on serving reads as the partition stands now.
   * Each client reads from the old one until it has cause to know better, or for some seconds.
   */
  cutOffLeader(partition: TopicPartition): void {
    this.broker.partition(partition).cutOffLeader();
  }

  /** Does at once what Kafka's log cleaner does in time. Tombstones go only after `delete.retention.ms` there. */
  compact(topic: string, { dropTombstones = false }: { readonly dropTombstones?: boolean } = {}): void {
    for (const partition of this.broker.topic(topic).partitions) partition.compact(dropTombstones);
  }

  /** All that a reader could see now, with headers. */
  records(partition: TopicPartition): StoredRecord[] {
    return this.broker.partition(partition).records();
  }

  /** What a lag tool would show. */
  publishedPosition(groupId: string, partition: TopicPartition): number | undefined {
    return this.broker.group(groupId).positions.get(nameOf(partition));
  }
}
