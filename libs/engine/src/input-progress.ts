import type { TopicPartition } from '@windrow/log';
import type { InputProgress, Progress } from '@windrow/topics';

/** How far one aggregate task's written rows reach into one input partition, if it has heard of that partition. */
export function inputProgress(task: Progress | null, { topic, partition }: TopicPartition): InputProgress | undefined {
  return task?.inputs.find((input) => input.topic === topic && input.partition === partition);
}
