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
  const isIt = (input: InputProgress | undefined): boolean =>
    input?.partition === partition && input.topic === topic && mayBeSameTopic(input.topicId, topicId);
  // Callers ask for every pair of task and input. The first topic's partitions come in order, which saves the search.
  const likely = task?.inputs.at(partition);
  return isIt(likely) ? likely : task?.inputs.find(isIt);
}
