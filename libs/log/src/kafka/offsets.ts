import { nameOf, untrimmable } from '../faults';
import { OffsetOutOfRangeError, type PartitionOffsets, type TopicPartition } from '../log';
import { BROKER_TIMEOUT_MS, byTopic, ISOLATION } from './apis';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check, CODE } from './error-codes';

/** ListOffsets takes these in place of a time. */
const EARLIEST = -2;
const LATEST = -1;

export function offsetsOf(cluster: Cluster, id: TopicPartition): Promise<PartitionOffsets> {
  return cluster.retrying(() => cluster.withLeader(id, (leader) => readOffsets(leader, id)));
}

export async function readOffsets(leader: Connection, id: TopicPartition): Promise<PartitionOffsets> {
  // The broker answers in order and offsets only grow, so the three are in order even while others write.
  const [startOffset, stableOffset, endOffset] = await Promise.all([
    listOffset(leader, id, EARLIEST, ISOLATION.uncommitted),
    listOffset(leader, id, LATEST, ISOLATION.committed),
    listOffset(leader, id, LATEST, ISOLATION.uncommitted),
  ]);
  return { startOffset, stableOffset, endOffset };
}

/** Throws unless the broker that is said to lead the partition agrees. */
export async function confirmLeader(cluster: Cluster, id: TopicPartition): Promise<void> {
  await cluster.withLeader(id, (leader) => listOffset(leader, id, LATEST, ISOLATION.uncommitted));
}

export function trim(cluster: Cluster, id: TopicPartition, offset: number): Promise<void> {
  const topics = byTopic([id], ({ partition }) => ({ partition, offset }));
  return cluster.retrying(() =>
    cluster.withLeader(id, async (leader) => {
      // Kafka would take -1 to mean all records.
      if (offset < 0) throw new OffsetOutOfRangeError(id, offset, await readOffsets(leader, id));
      const response = await leader.send('DeleteRecords', { topics, timeout: BROKER_TIMEOUT_MS });
      const { errorCode } = response.topics[0].partitions[0];
      if (errorCode === CODE.policyViolation) throw untrimmable(nameOf(id));
      if (errorCode === CODE.offsetOutOfRange)
        throw new OffsetOutOfRangeError(id, offset, await readOffsets(leader, id));
      check(errorCode, nameOf(id));
    }),
  );
}

async function listOffset(
  leader: Connection,
  id: TopicPartition,
  timestamp: number,
  isolationLevel: number,
): Promise<number> {
  const topics = byTopic([id], ({ partition }) => ({ partition, timestamp }));
  const { responses } = await leader.send('ListOffsets', { isolationLevel, topics });
  const { errorCode, offset } = responses[0].partitions[0];
  check(errorCode, nameOf(id));
  return Number(offset);
}
