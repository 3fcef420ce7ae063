import type { InputExtent, InputOffset } from '@windrow/engine';
import type { Log, TopicPartition } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';

/** Every partition that the input topics have now. */
export async function inputPartitions(log: Log, topics: readonly string[]): Promise<TopicPartition[]> {
  const counts = await Promise.all(topics.map((topic) => log.partitionCount(topic)));
  return topics.flatMap((topic, index) => {
    const length = counts[index];
    if (length === undefined) {
      throw new OperatorError(`The input topic ${topic} does not exist. Create it, or let \`windrow send\` do so.`);
    }
    return Array.from({ length }, (_, partition) => ({ topic, partition }));
  });
}

export function inputExtents(log: Log, inputs: readonly TopicPartition[]): Promise<InputExtent[]> {
  return Promise.all(
    inputs.map(async (input) => {
      const { startOffset, stableOffset } = await log.offsets(input);
      return { ...input, startOffset, stableOffset };
    }),
  );
}

/** The offsets that a task must reach to have taken in all that these partitions held. */
export function endsOf(extents: readonly InputExtent[]): InputOffset[] {
  return extents.map(({ topic, partition, stableOffset }) => ({ topic, partition, offset: stableOffset }));
}
