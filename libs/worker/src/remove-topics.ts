import { lagGroupId } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { internalTopics } from '@windrow/topics';

/** Deletes what a pipeline has made in Kafka. Its input stays. */
export async function removeTopics(kafka: Log, pipeline: string): Promise<void> {
  await kafka.deleteTopics(Object.values(internalTopics(pipeline, 1)).map(({ topic }) => topic));
  await kafka.deleteGroups([lagGroupId(pipeline)]);
}
