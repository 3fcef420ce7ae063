// What brokers say of a topic, and whom to believe when they disagree. A broker that has lost its controller hears of no
// change, and goes on answering with what it last knew.

import { mayBeSameTopic } from '../log';
import type { Address } from './address';
import type { Metadata } from './codec/metadata';

export interface PartitionLayout {
  /** Undefined while it has none. */
  readonly leader: Address | undefined;
  readonly leaderEpoch: number;
  readonly replicas: number;
}

export interface TopicLayout {
  readonly clusterId: string | undefined;
  readonly topicId: string | undefined;
  readonly partitions: readonly PartitionLayout[];
}

export interface Answer {
  /** Of the broker that gave it. */
  readonly nodeId: number;
  readonly metadata: Metadata;
}

/**
 * Leaves out the brokers that the controller has fenced. Such a broker still lists the others, but they no longer
 * list it. If that would leave none, there is no telling, and all are kept.
 */
export function credibleAnswers<Given extends Answer>(answers: readonly Given[]): readonly Given[] {
  const lists = ({ metadata }: Answer, other: Answer): boolean =>
    metadata.brokers.some(({ nodeId }) => nodeId === other.nodeId);
  const credible = answers.filter((answer) => !answers.some((other) => lists(answer, other) && !lists(other, answer)));
  return credible.length > 0 ? credible : answers;
}

export function layoutOf({ brokers, clusterId, topicId, partitions }: Metadata): TopicLayout {
  return {
    clusterId,
    topicId,
    partitions: partitions.map(({ leaderId, leaderEpoch, replicas }) => ({
      leader: brokers.find(({ nodeId }) => nodeId === leaderId),
      leaderEpoch,
      replicas,
    })),
  };
}

/** Each partition as of its highest leader epoch, the later layout winning a tie. Undefined if they are of different topics. */
export function newestOf(layouts: readonly TopicLayout[]): TopicLayout | undefined {
  const topicId = layouts.find((layout) => layout.topicId !== undefined)?.topicId;
  if (!layouts.every((layout) => mayBeSameTopic(layout.topicId, topicId))) return undefined;
  const partitions: PartitionLayout[] = [];
  for (const layout of layouts) {
    for (const [index, partition] of layout.partitions.entries()) {
      if (partition.leaderEpoch >= (partitions.at(index)?.leaderEpoch ?? -Infinity)) partitions[index] = partition;
    }
  }
  return { clusterId: layouts[layouts.length - 1].clusterId, topicId, partitions };
}
