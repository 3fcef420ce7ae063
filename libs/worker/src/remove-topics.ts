import { lagGroupId } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { internalTopics } from '@windrow/topics';

/** Deletes what a pipeline has made in Kafka. Its input stays. */
export async function removeTopics(log: Log, pipeline: string): Promise<void> {
  await log.deleteTopics(Object.values(internalTopics(pipeline, 1)).map(({ topic }) => topic));
  await log.deleteGroups([lagGroupId(pipeline)]);
}
