import type { Logger } from '@windrow/runtime';
import { closed, nameOf } from '../faults';
import { Lifetime } from '../lifetime';
import type { Log, Write } from '../log';
import { Appender } from './appender';
import { Cluster } from './cluster';
import { addPartitions, createTopics } from './create-topics';
import { deleteGroup, publishPosition } from './groups';
import { loginOf } from './login';
import { KafkaMember } from './member';
import { offsetsOf, trim } from './offsets';
import { Producer } from './producer';
import { quotaWarnings } from './quota-warnings';
import { KafkaReader } from './reader';
import { settleAll } from './retry';
import type { KafkaSettings } from './settings';
import { topicBytes } from './topic-bytes';
import { deleteTopics, describeTopic, topicSettings } from './topics';
import { fence } from './writer';

/** Nothing is sent until the first call. Throws an `OperatorError` if a broker's address is malformed. */
export function connectKafka(settings: KafkaSettings, logger: Logger): Log {
  const lifetime = new Lifetime();
  const login = loginOf(settings.sasl, logger, lifetime);
  // MSK takes this login only over TLS.
  const tls = settings.tls ?? (settings.sasl?.mechanism === 'aws-msk-iam' ? {} : undefined);
  const cluster = new Cluster(
    { settings: { ...settings, tls }, login, logger, onThrottle: quotaWarnings(logger) },
    lifetime,
  );
  /** One for each partition that was appended to. */
  const appenders = new Map<string, Appender>();

  function append(write: Write): Promise<void> {
    const { topic, partition } = write;
    const appender = appenders.get(nameOf(write)) ?? new Appender(cluster, { topic, partition });
    appenders.set(nameOf(write), appender);
    return appender.append(write);
  }

  return {
    partitionCount: async (topic) => (await describeTopic(cluster, topic, 'quick'))?.leaderEpochs.length,
    describeTopic: (topic, certainty) => describeTopic(cluster, topic, certainty),
    createTopics: (topics) => createTopics(cluster, topics),
    addPartitions: (topic, total) => addPartitions(cluster, topic, total),
    topicSettings: (topic) => topicSettings(cluster, topic),
    topicBytes: (topics) => topicBytes(cluster, topics),
    deleteTopics: (topics) => deleteTopics(cluster, topics),
    offsets: (partition) => offsetsOf(cluster, partition),
    trim: (partition, offset) => trim(cluster, partition, offset),
    reader: (partition) => new KafkaReader(cluster, partition),
    append: (writes) => settleAll(writes.filter(({ records }) => records.length > 0).map(append)),
    barrier: (partition, key) => Producer.barrier(cluster, partition, key),
    fence: (transactionalId, timeoutMs) => fence(cluster, transactionalId, timeoutMs),
    member: (groupId, sessionTimeoutMs) => new KafkaMember(cluster, groupId, sessionTimeoutMs),
    publishPosition: (groupId, partition, nextOffset) => publishPosition(cluster, groupId, partition, nextOffset),
    deleteGroups: (groupIds) => settleAll(groupIds.map((groupId) => deleteGroup(cluster, groupId))),
    close: async () => lifetime.end(closed()),
  };
}
