// What part of the input a rebuild can read.
import { Milestones, partitionName, readPositions } from '@windrow/engine';
import type { Log } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from '../inputs';

/** By the name of an input partition. */
export type Offsets = Readonly<Record<string, number>>;

/** How far the pipeline's route tasks have committed. */
export async function routedOffsets(kafka: Log, { name }: Plan): Promise<Offsets> {
  const positions = await readPositions(kafka, name, 'barrier');
  return Object.fromEntries(Array.from(positions, ([input, { nextOffset }]) => [input, nextOffset]));
}

/** Events up to the returned time may be gone from Kafka. Undefined if it holds all history. */
export async function uncoveredUntil(plan: Plan, kafka: Log): Promise<number | undefined> {
  const inputs = await inputExtents(kafka, await inputPartitions(kafka, plan.input.topics));
  const positions = await readPositions(kafka, plan.name);
  const lostMs = inputs.map((input) => {
    const { milestones = [], highestMs = 0 } = positions.get(partitionName(input)) ?? {};
    return new Milestones(milestones, highestMs).highestBeforeMs(input.startOffset);
  });
  return Math.max(...lostMs) || undefined;
}

export async function expectWholeHistory({ input }: Plan, kafka: Log): Promise<void> {
  for (const topic of input.topics) {
    if (!(await kafka.topicSettings(topic))['cleanup.policy'].includes('compact')) continue;
    throw new OperatorError(
      `${topic} is compacted, so events may be gone from any window, and a rebuild would lose them.`,
    );
  }
}
