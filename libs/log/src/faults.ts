// The faults that both logs report, so that they report them in the same words.

import { OperatorError, UnavailableError } from '@windrow/runtime';
import { FencedError, type TopicPartition } from './log';

export function nameOf({ topic, partition }: TopicPartition): string {
  return `${topic}[${partition}]`;
}

export function closed(): Error {
  return new UnavailableError('The connection to Kafka was closed by this process.');
}

export function leftGroup(groupId: string): Error {
  return new UnavailableError(`This member has left group ${groupId}.`);
}

export function fenced(transactionalId: string): Error {
  return new FencedError(`Another writer has taken over ${transactionalId}, or its transaction timed out.`);
}

export function missing(name: string): Error {
  return new OperatorError(`Kafka has no topic ${name}. Check the name, or create it.`);
}

export function tooLarge(name: string): Error {
  return new OperatorError(`A write is too large for ${name}. Raise the topic's max.message.bytes.`);
}

export function invalidRecord(name: string): Error {
  return new OperatorError(`Kafka refused a record for ${name}. If the topic is compacted, give each record a key.`);
}

export function untrimmable(name: string): Error {
  return new OperatorError(`Kafka refuses to trim ${name}. Add "delete" to the topic's cleanup.policy.`);
}

export function groupInUse(groupId: string): Error {
  return new OperatorError(`Group ${groupId} still has members. Stop them, wait for their sessions to end, and retry.`);
}
