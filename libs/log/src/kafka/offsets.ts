import { nameOf, untrimmable } from '../faults';
import { OffsetOutOfRangeError, type Origin, type PartitionOffsets, type TopicPartition } from '../log';
import { byTopic, ISOLATION, type Responses } from './apis';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check, CODE } from './error-codes';
import { onePerPartition, outcomeOf } from './partition-requests';
import { TransientError } from './retry';
import { SharedRequests } from './shared-requests';

/** ListOffsets takes these in place of a time. */
const EARLIEST = -2;
const LATEST = -1;

type Listed = Responses['ListOffsets']['responses'];

/** Its key is the leader's connection. */
const listings = new SharedRequests<TopicPartition, Listed[]>();

export function offsetsOf(cluster: Cluster, id: TopicPartition): Promise<PartitionOffsets> {
  return cluster.retrying(() => cluster.withLeader(id, (leader) => readOffsets(leader, id)));
}

export async function readOffsets(leader: Connection, id: TopicPartition): Promise<PartitionOffsets> {
  // The broker answers in order and offsets only grow, so the three are in order even while others write.
  const answers = await listings.ask(leader, id, (ids) =>
    Promise.all([
      listOffsets(leader, ids, EARLIEST, ISOLATION.uncommitted),
      listOffsets(leader, ids, LATEST, ISOLATION.committed),
      listOffsets(leader, ids, LATEST, ISOLATION.uncommitted),
    ]),
  );
  const [startOffset, stableOffset, endOffset] = answers.map((listed) => offsetIn(listed, id));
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
  await cluster.withLeader(id, (leader) => readOffsets(leader, id));
}

/** The leader trims at once, and its followers in their own time. To wait for them would be to wait for the slowest. */
export function trim(cluster: Cluster, id: TopicPartition, offset: number): Promise<void> {
  return cluster.retrying(() =>
    cluster.withLeader(id, async (leader, origin) => {
      // Kafka would take -1 to mean all records.
      if (offset < 0) throw new OffsetOutOfRangeError(id, offset, await readOffsets(leader, id));
      const response = await cluster.shared.trimmings.ask(leader, { ...id, offset }, (all) => {
        const furthest = onePerPartition(all.toSorted((a, b) => a.offset - b.offset));
        const topics = byTopic(furthest, ({ partition, offset }) => ({ partition, offset }));
        return leader.send('DeleteRecords', { topics, timeout: 0 });
      });
      const { errorCode } = outcomeOf(id, response.topics);
      if (errorCode === CODE.policyViolation) throw untrimmable(nameOf(id));
      if (errorCode === CODE.offsetOutOfRange) throw await outOfRange(cluster, leader, { id, offset, origin });
      if (errorCode !== CODE.requestTimedOut) check(errorCode, nameOf(id));
    }),
  );
}

async function listOffsets(
  leader: Connection,
  ids: readonly TopicPartition[],
  timestamp: number,
  isolationLevel: number,
): Promise<Listed> {
  const topics = byTopic(onePerPartition(ids), ({ partition }) => ({ partition, timestamp }));
  return (await leader.send('ListOffsets', { isolationLevel, topics })).responses;
}

function offsetIn(listed: Listed, id: TopicPartition): number {
  const { errorCode, offset } = outcomeOf(id, listed);
  check(errorCode, nameOf(id));
  return Number(offset);
}
