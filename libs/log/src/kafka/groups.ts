import { groupInUse, nameOf } from '../faults';
import type { TopicPartition } from '../log';
import { byTopic } from './apis';
import type { Cluster } from './cluster';
import { check, CODE, unknownTopic } from './error-codes';
import { onePerPartition, outcomeOf } from './partition-requests';

/** How a client that is no member signs a commit. */
const OUTSIDER = { memberId: '', groupGenerationId: -1 };

export function publishPosition(cluster: Cluster, groupId: string, id: TopicPartition, offset: number): Promise<void> {
  return cluster.retrying(() =>
    cluster.withCoordinator({ kind: 'group', id: groupId }, async (coordinator) => {
      const { responses } = await cluster.shared.positions.ask(groupId, { ...id, offset }, (positions) => {
        const topics = byTopic(onePerPartition(positions), ({ partition, offset }) => ({ partition, offset }));
        return coordinator.send('OffsetCommit', { groupId, ...OUTSIDER, topics });
      });
      const { errorCode } = outcomeOf(id, responses);
      if (errorCode === CODE.unknownMemberId) throw groupInUse(groupId);
      if (errorCode === CODE.unknownTopicOrPartition) throw unknownTopic(nameOf(id));
      check(errorCode, errorCode === CODE.topicAuthorizationFailed ? id.topic : groupId);
    }),
  );
}

export function deleteGroup(cluster: Cluster, groupId: string): Promise<void> {
  return cluster.retrying(() =>
    cluster.withCoordinator({ kind: 'group', id: groupId }, async (coordinator) => {
      const [{ errorCode }] = (await coordinator.send('DeleteGroups', [groupId])).results;
      if (errorCode !== CODE.groupIdNotFound) check(errorCode, groupId);
    }),
  );
}
