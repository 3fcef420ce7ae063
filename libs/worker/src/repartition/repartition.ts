import type { Definition } from '@windrow/plan';
import { existingDefinition, outrun } from '../stored-definition';
import { announceRepartition } from './announce';
import { advanceRepartition, type RepartitionPorts } from './repartitioner';

interface Ports extends RepartitionPorts {
  /** Polls `isDone` while the pipeline's tasks are at work, here or elsewhere. */
  awaitWorkers(definition: Definition, isDone: () => Promise<boolean>): Promise<void>;
}

/**
 * Deals the pipeline's state out to this many partitions, and resolves with the definition then. A change that is under
 * way is finished first. Without a count, that is all.
 */
export async function repartition(pipeline: string, partitions: number | undefined, ports: Ports): Promise<Definition> {
  const { kafka, clock } = ports;
  const finished = async (definition: Definition): ReturnType<typeof existingDefinition> => {
    await ports.awaitWorkers(definition, () => advanceRepartition(pipeline, ports));
    return existingDefinition(kafka, pipeline);
  };
  const found = await existingDefinition(kafka, pipeline);
  const from = found.repartitioning ? await finished(found) : found;
  if (partitions === undefined || partitions === from.partitions) return from;

  await announceRepartition(from, partitions, kafka, clock);
  const changed = await finished(from);
  if (changed.partitions !== partitions) throw outrun(from.plan);
  return changed;
}
