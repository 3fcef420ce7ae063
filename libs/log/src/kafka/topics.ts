import type { TopicDescription } from '../log';
import { BROKER_TIMEOUT_MS, type Responses } from './apis';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check, CODE, unknownTopic } from './error-codes';
import { TransientError } from './retry';

const TOPIC_RESOURCE = 2;

export async function describeTopic(
  cluster: Cluster,
  topic: string,
  certainty: 'quick' | 'confirmed',
): Promise<TopicDescription | undefined> {
  const layout = await cluster.retrying(() =>
    cluster.shared.layouts.ask(`${certainty} ${topic}`, undefined, () => cluster.topics[certainty](topic)),
  );
  return (
    layout && {
      topicId: layout.topicId,
      leaderEpochs: layout.partitions.map(({ leaderEpoch }) => leaderEpoch),
      replicas: Math.min(...layout.partitions.map(({ replicas }) => replicas)),
      brokers: cluster.brokers.count,
    }
  );
}

export function topicSettings(cluster: Cluster, topic: string): Promise<Record<string, string>> {
  return cluster.retrying(async () => {
    const request = { resources: [{ type: TOPIC_RESOURCE, name: topic }] };
    const send = (): Promise<Responses['DescribeConfigs']> => cluster.brokers.askAny('DescribeConfigs', request);
    const [{ errorCode, configEntries }] = (await cluster.shared.settings.ask(topic, undefined, send)).resources;
    if (errorCode === CODE.unknownTopicOrPartition && !(await cluster.topics.confirmed(topic))) {
      throw unknownTopic(topic);
    }
    check(errorCode, topic);
    return Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue ?? '']));
  });
}

export async function deleteTopics(cluster: Cluster, topics: readonly string[]): Promise<void> {
  if (topics.length === 0) return;
  await cluster.retrying(async () => {
    const controller = await controllerOf(cluster, topics[0]);
    const request = { topics: [...new Set(topics)], timeout: BROKER_TIMEOUT_MS };
    for (const { topic, errorCode } of (await controller.send('DeleteTopics', request)).topicErrors) {
      if (errorCode !== CODE.unknownTopicOrPartition) check(errorCode, topic);
    }
  });
  for (const topic of topics) {
    await cluster.retrying(async () => {
      if (await cluster.topics.confirmed(topic)) throw new TransientError(`Kafka has not finished deleting ${topic}.`);
    });
  }
}

/** Any topic's metadata names it. Under KRaft it is some broker that passes requests on to the controller. */
export async function controllerOf(cluster: Cluster, topic: string): Promise<Connection> {
  const [{ brokers, controllerId }] = (await cluster.brokers.survey(topic)).answers;
  const controller = brokers.find(({ nodeId }) => nodeId === controllerId);
  if (!controller) throw new TransientError('Kafka has no controller. Check that its controllers are up.');
  return cluster.brokers.connect(controller);
}
