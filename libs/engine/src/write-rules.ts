import type { Log } from '@windrow/log';
import type { Format } from './formats';
import type { Deployment } from './task';
import { topicsOf } from './topics-of';

const ROLES = ['shuffle', 'changelog', 'summary', 'rejects'] as const;

/** What a task's records must keep to, so that Kafka takes them and every worker in the group can read them. */
export interface WriteRules {
  readonly format: Format;
  /** Each topic's `max.message.bytes`, as it was when the task opened. It bounds a batch, framing included. */
  readonly maxBatchBytes: Readonly<Record<(typeof ROLES)[number], number>>;
}

export async function readWriteRules(log: Log, deployment: Deployment): Promise<WriteRules> {
  const topics = topicsOf(deployment);
  const [shuffle, changelog, summary, rejects] = await Promise.all(
    ROLES.map(async (role) => Number((await log.topicSettings(topics[role].topic))['max.message.bytes'])),
  );
  return { format: deployment.format, maxBatchBytes: { shuffle, changelog, summary, rejects } };
}
