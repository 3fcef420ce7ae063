import { changelogName, definitionWrite, type Repartitioning, type StoredDefinition, topicsOf } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { generationOf } from '@windrow/plan';
import { type Clock, OperatorError } from '@windrow/runtime';
import { changeDefinition, outrun } from '../stored-definition';

/** Begins a change of `partitions`. The topics come first, so that a cluster that refuses them leaves all as it was. */
export async function announceRepartition(
  from: StoredDefinition,
  partitions: number,
  kafka: Log,
  clock: Clock,
): Promise<void> {
  expectRepartitionable(from);
  const { shuffle, summary } = topicsOf(from);
  const copy = await beginCopy(from, partitions, generationOf(from) + 1, kafka, clock);
  for (const { topic } of [shuffle, summary]) await kafka.addPartitions(topic, partitions);
  await changeDefinition(kafka, clock, from.plan.name, async (stored) => {
    if (stored?.revision !== from.revision || stored.next || stored.repartitioning) throw outrun(from.plan);
    const definition: StoredDefinition = { ...stored, repartitioning: { ...copy, phase: 'copying' } };
    return { definition, writes: [definitionWrite(definition)] };
  });
}

export function expectRepartitionable({ format }: StoredDefinition): void {
  if (format > 1) return;
  throw new OperatorError(
    'Workers of 0.1.0 cannot follow a change of partitions, so nothing was changed. Stop them all, or replace them with ' +
      'this version on the old file, and try again.',
  );
}

/** Makes the changelog of a new generation, with the settings that the present one was tuned to. */
export async function beginCopy(
  from: StoredDefinition,
  partitions: number,
  generation: number,
  kafka: Log,
  clock: Clock,
): Promise<Omit<Repartitioning, 'phase'>> {
  const { changelog } = topicsOf(from);
  const tuned = await kafka.topicSettings(changelog.topic);
  const settings = Object.fromEntries(
    Object.entries(changelog.settings).map(([name, it]) => [name, tuned[name] ?? it]),
  );
  const topic = changelogName(from, generation);
  await kafka.createTopics([{ ...changelog, topic, partitions, settings }]);
  // An earlier attempt, for another count, may have got no further than to create it.
  await kafka.addPartitions(topic, partitions);

  const made = await kafka.topicSettings(topic);
  const [policy, maxBytes] = ['cleanup.policy', 'max.message.bytes'];
  if (made[policy] !== 'compact' || Number(made[maxBytes]) < Number(tuned[maxBytes])) {
    throw new OperatorError(
      `The topic ${topic} is to take over from ${changelog.topic}. Give it ${policy}=compact and ${maxBytes}=${tuned[maxBytes]}, and try again.`,
    );
  }
  return {
    partitions,
    generation,
    nextOffsets: Array.from({ length: from.partitions }, () => 0),
    staleAtMs: clock.nowMs() + Number(tuned['delete.retention.ms']) / 2,
  };
}
