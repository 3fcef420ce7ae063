import { encodeMessage, type Message } from '@windrow/engine';
import type { Write } from '@windrow/log';
import type { Definition } from '@windrow/plan';
import { internalTopics } from '@windrow/topics';

/** Writes a message to each shuffle partition, where it reaches the aggregate task even after a takeover. */
export function toAggregates({ plan, partitions }: Definition, message: Message): Write[] {
  const { topic } = internalTopics(plan.name, partitions).shuffle;
  const records = [{ value: encodeMessage(message) }];
  return Array.from({ length: partitions }, (_, partition) => ({ topic, partition, records }));
}
