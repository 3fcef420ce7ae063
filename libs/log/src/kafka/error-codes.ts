import { OperatorError, UnavailableError } from '@windrow/runtime';
import { fenced, groupInUse, invalidRecord, missing, tooLarge } from '../faults';
import { TransientError } from './retry';

/** The protocol's error codes that some caller handles itself. */
export const CODE = {
  none: 0,
  offsetOutOfRange: 1,
  unknownTopicOrPartition: 3,
  requestTimedOut: 7,
  illegalGeneration: 22,
  unknownMemberId: 25,
  rebalanceInProgress: 27,
  topicAuthorizationFailed: 29,
  topicAlreadyExists: 36,
  invalidPartitions: 37,
  invalidConfig: 40,
  policyViolation: 44,
  invalidTransactionTimeout: 50,
  operationNotAttempted: 55,
  groupIdNotFound: 69,
  memberIdRequired: 79,
} as const;

/** `name` is the topic, partition, group or transactional id that the request was about. */
type Reaction = (name: string) => Error;

const transient =
  (reason: string): Reaction =>
  (name) =>
    new TransientError(`Kafka cannot serve ${name} for now (${reason}).`);

const refused =
  (reason: string, remedy: string): Reaction =>
  (name) =>
    new OperatorError(`Kafka refuses ${name} (${reason}). ${remedy}`);

const forbidden =
  (resource: string, operations: string): Reaction =>
  (name) =>
    new OperatorError(`This Kafka user is not authorized for ${name}. Grant it ${operations} on the ${resource}.`);

export const unknownTopic: Reaction = (name) =>
  new TransientError(`Kafka does not know ${name} yet.`, 'unknownTopic', missing(name));

const REACTIONS: Readonly<Record<number, Reaction | undefined>> = {
  2: transient('a batch was damaged on its way, or on the disk'),
  3: transient('its broker does not know it'),
  5: transient('it has no leader'),
  6: transient('its leader has moved'),
  7: transient('the broker timed out'),
  8: transient('a broker is down'),
  9: transient('a replica is down'),
  10: tooLarge,
  13: transient("the broker's network failed"),
  14: transient('its coordinator is loading'),
  15: transient('it has no coordinator; are there enough brokers for the replication of the internal topics?'),
  16: transient('its coordinator has moved'),
  17: refused('not a valid topic name', 'Use at most 249 letters, digits, dots, dashes and underscores.'),
  18: refused('a batch is larger than a segment', "Raise the topic's segment.bytes."),
  19: transient('too few replicas are in sync'),
  20: transient('too few replicas are in sync'),
  22: transient('the group has moved on'),
  23: refused('another program uses this group', 'Choose another name.'),
  24: refused('not a valid group id', 'Choose another name.'),
  25: transient('the group has dropped this member'),
  26: refused('the session timeout is out of bounds', 'See group.min.session.timeout.ms and its maximum.'),
  27: transient('the group is rebalancing'),
  29: forbidden('topic', 'whichever it lacks of Describe, DescribeConfigs, Read, Write, Create, Alter and Delete'),
  30: forbidden('group', 'Read and Delete'),
  31: forbidden('cluster', 'IdempotentWrite and Create'),
  32: refused("a record's timestamp is out of bounds", "Check the clocks and the topic's message.timestamp settings."),
  37: refused('not a valid number of partitions', 'Choose another number.'),
  38: refused('too few brokers', "Start more, or lower the brokers' default.replication.factor."),
  40: refused('a topic setting is not valid', 'Correct it, or create the topic by hand.'),
  41: transient('the controller has moved'),
  44: refused("against the cluster's policy", 'Ask its administrator, or create the topic by hand.'),
  50: refused('the transaction timeout is too long', "Raise the brokers' transaction.max.timeout.ms to 60000."),
  51: (name) => new TransientError(`The last transaction of ${name} is still ending.`, 'busy'),
  53: forbidden('transactional id', 'Describe and Write'),
  56: transient("a broker's disk has failed"),
  68: groupInUse,
  72: transient('its leader lacks this listener'),
  73: refused('deleting topics is switched off', "Set the brokers' delete.topic.enable."),
  74: transient('its leader has changed'),
  75: transient('its leader has changed'),
  78: transient('its new leader is catching up'),
  81: refused('the group is full', "Run fewer workers, or raise the brokers' group.max.size."),
  87: invalidRecord,
  89: transient('a quota is used up'),
};

/** Throws what an error code calls for. `detail` is the broker's own explanation, in answers that carry one. */
export function check(errorCode: number, name: string, detail?: string | null): void {
  if (errorCode === CODE.none) return;
  const error =
    REACTIONS[errorCode]?.(name) ??
    new UnavailableError(`Kafka answered a request about ${name} with error ${errorCode}. See the broker's log.`);
  if (detail) error.message += ` The broker says: ${detail.replace(/\s+/g, ' ')}`;
  throw error;
}

/** A stale epoch, a transaction that the coordinator has ended, an id that has expired, and a fenced producer. */
const FENCED_CODES = [47, 48, 49, 90];

export function checkNotFenced(errorCode: number, transactionalId: string): void {
  if (FENCED_CODES.includes(errorCode)) throw fenced(transactionalId);
}
