import { nameOf, untrimmable } from '../faults';
import { OffsetOutOfRangeError, type Origin, type PartitionOffsets, type TopicPartition } from '../log';
import { byTopic, ISOLATION } from './apis';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check, CODE } from './error-codes';
import { TransientError } from './retry';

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

/** Throws unless a majority of brokers has the partition led as `origin` says. */
export async function confirmOrigin(cluster: Cluster, id: TopicPartition, origin: Origin): Promise<void> {
  const { topicId, leaderEpoch } = (await cluster.leaderOf(id, 'confirmed')).origin;
  if (topicId !== origin.topicId || leaderEpoch !== origin.leaderEpoch) throw staleLeader(id);
}

export function staleLeader(id: TopicPartition): Error {
  return new TransientError(`The broker that answers for ${nameOf(id)} is behind. It may have lost its controller.`);
}

/** What to throw when the leader of `origin` says that it lacks an offset. A stale leader would say the same. */
export async function outOfRange(
  cluster: Cluster,
  leader: Connection,
  { id, offset, origin }: { id: TopicPartition; offset: number; origin: Origin },
): Promise<Error> {
  await confirmOrigin(cluster, id, origin);
  const available = await readOffsets(leader, id);
  if (offset < available.startOffset || offset > available.endOffset) {
    return new OffsetOutOfRangeError(id, offset, available);
  }
  return new TransientError(`The leader of ${nameOf(id)} is still catching up with offset ${offset}.`);
}

/** Throws unless the broker that is said to lead the partition agrees. */
export async function confirmLeader(cluster: Cluster, id: TopicPartition): Promise<void> {
  await cluster.withLeader(id, (leader) => listOffset(leader, id, LATEST, ISOLATION.uncommitted));
}

/** The leader trims at once, and its followers in their own time. To wait for them would be to wait for the slowest. */
export function trim(cluster: Cluster, id: TopicPartition, offset: number): Promise<void> {
  const topics = byTopic([id], ({ partition }) => ({ partition, offset }));
  return cluster.retrying(() =>
    cluster.withLeader(id, async (leader, origin) => {
      // Kafka would take -1 to mean all records.
      if (offset < 0) throw new OffsetOutOfRangeError(id, offset, await readOffsets(leader, id));
      const response = await leader.send('DeleteRecords', { topics, timeout: 0 });
      const { errorCode } = response.topics[0].partitions[0];
      if (errorCode === CODE.policyViolation) throw untrimmable(nameOf(id));
      if (errorCode === CODE.offsetOutOfRange) throw await outOfRange(cluster, leader, { id, offset, origin });
      if (errorCode !== CODE.requestTimedOut) check(errorCode, nameOf(id));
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
