import { type Definition, encodeMessage, type Message } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { internalTopics } from '@windrow/topics';

/** Through the shuffle, a message reaches each aggregate task in whichever worker it runs, and outlives a takeover. */
export function tellAggregates(log: Log, { plan, partitions }: Definition, message: Message): Promise<void> {
  const { topic } = internalTopics(plan.name, partitions).shuffle;
  const records = [{ value: encodeMessage(message) }];
  return log.append(Array.from({ length: partitions }, (_, partition) => ({ topic, partition, records })));
}
