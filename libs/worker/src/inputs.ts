import { type InputOffset, transactionalId } from '@windrow/engine';
import type { Log, TopicPartition } from '@windrow/log';
import type { InputExtent, Plan } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';

export async function inputPartitions(kafka: Log, topics: readonly string[]): Promise<TopicPartition[]> {
  const descriptions = await Promise.all(topics.map((topic) => kafka.describeTopic(topic, 'confirmed')));
  return topics.flatMap((topic, index) => {
    const length = descriptions[index]?.leaderEpochs.length;
    if (length === undefined) {
      throw new OperatorError(`The input topic ${topic} does not exist. Create it, or let \`windrow send\` do so.`);
    }
    return Array.from({ length }, (_, partition) => ({ topic, partition }));
  });
}

/** Resolves with the partitions whose tasks it has fenced. Each is then opened anew, and reads the definition. */
export async function fenceRouteTasks(kafka: Log, plan: Plan): Promise<TopicPartition[]> {
  const inputs = await inputPartitions(kafka, plan.input.topics);
  await Promise.all(inputs.map((input) => kafka.fence(transactionalId(plan, { stage: 'route', ...input }))));
  return inputs;
}

/** Confirms the leaders first: a stale one would give an end offset that a drain or a forget reaches too soon. */
export async function inputExtents(kafka: Log, inputs: readonly TopicPartition[]): Promise<InputExtent[]> {
  const topics = [...new Set(inputs.map(({ topic }) => topic))];
  const descriptions = await Promise.all(topics.map((topic) => kafka.describeTopic(topic, 'confirmed')));
  return Promise.all(
    inputs.map(async (input) => {
      const { startOffset, stableOffset } = await kafka.offsets(input);
      return { ...input, topicId: descriptions[topics.indexOf(input.topic)]?.topicId, startOffset, stableOffset };
    }),
  );
}

/** The offsets that a task must reach to have taken in all that these partitions held. */
export function endsOf(extents: readonly InputExtent[]): InputOffset[] {
  return extents.map(({ topic, partition, topicId, stableOffset }) => ({
    topic,
    partition,
    topicId,
    offset: stableOffset,
  }));
}
