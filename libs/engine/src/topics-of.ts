import type { TopicPartition } from '@windrow/log';
import { type Definition, generationOf } from '@windrow/plan';
import { internalTopicName, type InternalTopics, internalTopics } from '@windrow/topics';

/** A pipeline's internal topics as they are now. Only the changelog's name ever changes. */
export function topicsOf(definition: Definition): InternalTopics {
  const topics = internalTopics(definition.plan.name, definition.partitions);
  return { ...topics, changelog: { ...topics.changelog, topic: changelogName(definition) } };
}

/** A later name has a part of the instance in it, so that it cannot be that of a user's topic. */
export function changelogName(definition: Definition, generation = generationOf(definition)): string {
  const first = internalTopicName(definition.plan.name, 'changelog');
  return generation === 0 ? first : `${first}-${generation}-${definition.instance.slice(0, 8)}`;
}

/** What a partition's store is a copy of. Its stamp holds `instance`, so a store of another generation is wiped. */
export function changelogOf(
  definition: Definition,
  partition: number,
): { changelog: TopicPartition; instance: string } {
  const generation = generationOf(definition);
  return {
    changelog: { topic: changelogName(definition), partition },
    instance: generation === 0 ? definition.instance : `${definition.instance}/${generation}`,
  };
}
