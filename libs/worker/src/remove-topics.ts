import { changelogName, lagGroupId, type StoredDefinition } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Definition, generationOf } from '@windrow/plan';
import { internalTopics } from '@windrow/topics';

/**
 * Deletes what a pipeline has made in Kafka. Its input stays. Later changelogs are named by the definition, so give
 * the one that is known, if any.
 */
export async function removeTopics(kafka: Log, pipeline: string, definition?: Definition): Promise<void> {
  // A change of `partitions` creates its topic before it stores anything, so there may be one more.
  if (definition) await kafka.deleteTopics(changelogNames(definition, newestGeneration(definition) + 1));
  await kafka.deleteTopics(Object.values(internalTopics(pipeline, 1)).map(({ topic }) => topic));
  await kafka.deleteGroups([lagGroupId(pipeline)]);
}

export function changelogNames(definition: Definition, lastGeneration: number): string[] {
  return Array.from({ length: lastGeneration + 1 }, (_, generation) => changelogName(definition, generation));
}

function newestGeneration(definition: Definition & Pick<StoredDefinition, 'repartitioning'>): number {
  return definition.repartitioning?.generation ?? generationOf(definition);
}
