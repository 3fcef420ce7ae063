import { nameOf } from '../faults';
import { type Divergence, LogDivergedError, mayBeSameTopic, type Origin, type TopicPartition } from '../log';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check } from './error-codes';
import { confirmOrigin, readOffsets, staleLeader } from './offsets';

interface Reading {
  readonly id: TopicPartition;
  readonly offset: number;
  /** Where the records before the offset were read. */
  readonly was: Origin;
  /** Where the rest are about to be. */
  readonly is: Origin;
}

/** Throws unless the leader's log carries on the one that was read (KIP-320). It asks nothing while the leader stays. */
export async function checkContinuity(cluster: Cluster, leader: Connection, reading: Reading): Promise<void> {
  const { id, offset, was, is } = reading;
  const diverged = async (kind: Divergence['kind'], sharedUntilOffset: number): Promise<Error> => {
    await confirmOrigin(cluster, id, is);
    const available = await readOffsets(leader, id);
    const unreadOffset = Math.max(available.startOffset, sharedUntilOffset);
    return new LogDivergedError(id, offset, available, { kind, unreadOffset, origin: is });
  };

  // The offset was copied to another cluster along with its topics, whose ids and epochs are that cluster's own.
  if (was.clusterId !== is.clusterId) return;
  if (!mayBeSameTopic(was.topicId, is.topicId)) throw await diverged('recreated', 0);
  if (is.leaderEpoch === was.leaderEpoch) return;
  if (is.leaderEpoch < was.leaderEpoch) {
    if (was.topicId !== undefined && is.topicId !== undefined) throw staleLeader(id);
    // Without ids, an epoch that has started over is the only sign of a new topic.
    throw await diverged('recreated', 0);
  }
  const request = { ...id, currentLeaderEpoch: is.leaderEpoch, leaderEpoch: was.leaderEpoch };
  const { errorCode, endOffset } = await leader.send('OffsetForLeaderEpoch', request);
  check(errorCode, nameOf(id));
  if (endOffset >= 0 && endOffset < offset) throw await diverged('truncated', endOffset);
}
