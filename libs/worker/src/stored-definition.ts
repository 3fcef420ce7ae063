import { definitionHome, definitionWrite, readDefinition, type StoredDefinition } from '@windrow/engine';
import { FencedError, type Log, type TopicPartition, type Write } from '@windrow/log';
import { bareDefinition, type Plan } from '@windrow/plan';
import { type Clock, OperatorError, UnavailableError } from '@windrow/runtime';
import { toAggregates } from './to-aggregates';

const MAX_ATTEMPTS = 20;
const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 4000;

export async function findDefinition(kafka: Log, pipeline: string): Promise<StoredDefinition | undefined> {
  const home = definitionHome(pipeline);
  if ((await kafka.describeTopic(home.topic, 'confirmed')) === undefined) return undefined;
  // A dead writer's open transaction would block this read for a minute, so fence it. A live writer just retries.
  const { stableOffset, endOffset } = await kafka.offsets(home);
  if (stableOffset < endOffset) await kafka.fence(definitionWriterId(pipeline));
  return readDefinition(kafka, pipeline, 'quick');
}

export async function existingDefinition(kafka: Log, pipeline: string): Promise<StoredDefinition> {
  const stored = await findDefinition(kafka, pipeline);
  if (stored === undefined) throw new OperatorError(`${pipeline} has not run yet. Start it with \`windrow run\`.`);
  return stored;
}

/** Stores a revision, and in the same transaction marks where it begins in every partition of the shuffle. */
export function revisionWrites(definition: StoredDefinition, inputs: readonly TopicPartition[]): Write[] {
  const deployment = { ...bareDefinition(definition), inputs };
  return [...toAggregates(definition, { kind: 'revision', deployment }), definitionWrite(definition)];
}

/**
 * Commits the writes that `decide` makes of the stored definition, and resolves with the definition that it names.
 * All who do this share one transactional id, so of two at once the earlier is fenced, and decides again.
 */
export async function changeDefinition(
  kafka: Log,
  clock: Clock,
  pipeline: string,
  decide: (stored: StoredDefinition | undefined) => Promise<{ definition: StoredDefinition; writes?: Write[] }>,
): Promise<StoredDefinition> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    try {
      const writer = await kafka.fence(definitionWriterId(pipeline));
      const { definition, writes } = await decide(await readDefinition(kafka, pipeline, 'barrier'));
      if (writes !== undefined) await writer.commit(writes);
      return definition;
    } catch (error) {
      if (!(error instanceof FencedError)) throw error;
      // Back off, or the two writers could keep fencing each other for ever.
      await clock.sleep(Math.min(FIRST_PAUSE_MS * 2 ** attempt, MAX_PAUSE_MS));
    }
  }
  throw new UnavailableError(`Others keep changing the definition of ${pipeline}. Try again.`);
}

export function outrun({ name }: Plan): OperatorError {
  return new OperatorError(
    `Someone else changed ${name} at the same time. Look at \`apply --dry-run\`, and try again.`,
  );
}

export function definitionWriterId(pipeline: string): string {
  return `windrow:${pipeline}:definition`;
}
