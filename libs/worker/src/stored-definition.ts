import { controlWrite, type Definition, readControlRecord } from '@windrow/engine';
import { FencedError, type Log, type TopicPartition } from '@windrow/log';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import { DEFINITION_PARTITION, internalTopics } from '@windrow/topics';

const KEY = 'definition';
const MAX_ATTEMPTS = 20;

function homeOf(pipeline: string): TopicPartition {
  return { topic: internalTopics(pipeline, 1).control.topic, partition: DEFINITION_PARTITION };
}

export async function readDefinition(log: Log, pipeline: string): Promise<Definition | undefined> {
  const home = homeOf(pipeline);
  if ((await log.partitionCount(home.topic)) === undefined) return undefined;
  return readControlRecord<Definition>(log, home, KEY);
}

/** The newest revision of a definition that was read before. */
export async function expectDefinition(log: Log, { plan, instance }: Definition): Promise<Definition> {
  const stored = await readControlRecord<Definition>(log, homeOf(plan.name), KEY);
  if (stored?.instance === instance) return stored;
  throw new OperatorError(
    `${plan.name} was reset, or its topics were recreated, while this worker ran. Start it again.`,
  );
}

/**
 * Replaces the definition with what `change` makes of it, and resolves with the result. All who change it share one
 * transactional id, so of two at once the earlier is fenced, and decides again on what the other wrote.
 */
export async function changeDefinition(
  log: Log,
  pipeline: string,
  change: (stored: Definition | undefined) => Definition,
): Promise<Definition> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    try {
      const writer = await log.fence(`windrow:${pipeline}:definition`);
      const stored = await readControlRecord<Definition>(log, homeOf(pipeline), KEY);
      const changed = change(stored);
      if (changed !== stored) await writer.commit([controlWrite(homeOf(pipeline), KEY, changed)]);
      return changed;
    } catch (error) {
      if (!(error instanceof FencedError)) throw error;
    }
  }
  throw new UnavailableError(`Others keep changing the definition of ${pipeline}. Try again.`);
}
