import { encodeMessage, type Message } from '@windrow/engine';
import type { Write } from '@windrow/log';
import type { Definition } from '@windrow/plan';
import { internalTopics } from '@windrow/topics';

/** By partition. Through the shuffle, a message reaches an aggregate task wherever it runs, and outlives a takeover. */
export function toAggregates({ plan, partitions }: Definition, message: Message): Write[] {
  const { topic } = internalTopics(plan.name, partitions).shuffle;
  const records = [{ value: encodeMessage(message) }];
  return Array.from({ length: partitions }, (_, partition) => ({ topic, partition, records }));
}
