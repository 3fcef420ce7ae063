import { mayBeSameTopic, type TopicPartition } from '@windrow/log';
import type { InputProgress, Progress } from '@windrow/topics';

/**
 * How far one aggregate task's written rows reach into one input partition, if it has had a mark from it.
 * What it has had from an earlier topic of the same name does not count.
 */
export function inputProgress(
  task: Progress | null,
  { topic, partition, topicId }: TopicPartition & { readonly topicId?: string },
): InputProgress | undefined {
  return task?.inputs.find(
    (input) => input.topic === topic && input.partition === partition && mayBeSameTopic(input.topicId, topicId),
  );
}
