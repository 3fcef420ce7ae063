import { UnavailableError } from '@windrow/runtime';
import { nameOf } from '../faults';
import type { TopicPartition } from '../log';
import type { ByTopic } from './apis';

/** A request may name a partition only once. Of several items for one partition, this keeps the last. */
export function onePerPartition<Item extends TopicPartition>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [nameOf(item), item])).values()];
}

/** One partition's part of an answer about several. */
export function outcomeOf<Outcome extends { readonly partition: number }>(
  id: TopicPartition,
  topics: ByTopic<Outcome>,
): Outcome {
  const outcome = topics
    .find(({ topic }) => topic === id.topic)
    ?.partitions.find(({ partition }) => partition === id.partition);
  if (outcome === undefined) throw new UnavailableError(`Kafka's answer leaves out ${nameOf(id)}.`);
  return outcome;
}
