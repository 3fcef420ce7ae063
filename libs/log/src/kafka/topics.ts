import type { TopicSpec } from '../log';
import { BROKER_TIMEOUT_MS } from './apis';
import type { Cluster, TopicLayout } from './cluster';
import type { Connection } from './connection';
import { check, CODE, unknownTopic } from './error-codes';
import { confirmLeader } from './offsets';
import { settleAll, TransientError } from './retry';

const TOPIC_RESOURCE = 2;

export async function partitionCount(cluster: Cluster, topic: string): Promise<number | undefined> {
  const { leaders } = await cluster.retrying(() => cluster.describe(topic));
  return leaders?.length;
}

export async function createTopics(cluster: Cluster, specs: readonly TopicSpec[]): Promise<void> {
  await cluster.retrying(async () => {
    // Looking first lets a user who may not create topics run on ones that were made by hand.
    const layouts = await Promise.all(specs.map(({ topic }) => cluster.describe(topic)));
    const topics = specs
      .filter((_, index) => !layouts[index].leaders)
      .map(({ topic, partitions, settings }) => ({
        topic,
        numPartitions: partitions,
        configEntries: Object.entries(settings).map(([name, value]) => ({ name, value })),
      }));
    if (topics.length === 0) return;
    const controller = await controllerOf(cluster, layouts[0]);
    const { topicErrors } = await controller.send('CreateTopics', { topics, timeout: BROKER_TIMEOUT_MS });
    for (const { topic, errorCode, errorMessage } of topicErrors) {
      if (errorCode !== CODE.topicAlreadyExists) check(errorCode, topic, errorMessage);
    }
  });
  await settleAll(specs.map(({ topic }) => cluster.retrying(() => confirmUsable(cluster, topic))));
}

/** The controller answers before the brokers have heard of a new topic, and they before they have opened its logs. */
async function confirmUsable(cluster: Cluster, topic: string): Promise<void> {
  const { leaders } = await cluster.describe(topic);
  if (!leaders) throw new TransientError(`Kafka has not finished creating ${topic}.`);
  await settleAll(leaders.map((_, partition) => confirmLeader(cluster, { topic, partition })));
}

export function topicSettings(cluster: Cluster, topic: string): Promise<Record<string, string>> {
  return cluster.retrying(async () => {
    const request = { resources: [{ type: TOPIC_RESOURCE, name: topic }] };
    const [{ errorCode, configEntries }] = (await cluster.askAnyBroker('DescribeConfigs', request)).resources;
    if (errorCode === CODE.unknownTopicOrPartition) throw unknownTopic(topic);
    check(errorCode, topic);
    return Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue ?? '']));
  });
}

export async function deleteTopics(cluster: Cluster, topics: readonly string[]): Promise<void> {
  if (topics.length === 0) return;
  await cluster.retrying(async () => {
    const controller = await controllerOf(cluster, await cluster.describe(topics[0]));
    const request = { topics: [...new Set(topics)], timeout: BROKER_TIMEOUT_MS };
    for (const { topic, errorCode } of (await controller.send('DeleteTopics', request)).topicErrors) {
      if (errorCode !== CODE.unknownTopicOrPartition) check(errorCode, topic);
    }
  });
  for (const topic of topics) {
    await cluster.retrying(async () => {
      const { leaders } = await cluster.describe(topic);
      if (leaders) throw new TransientError(`Kafka has not finished deleting ${topic}.`);
    });
  }
}

function controllerOf(cluster: Cluster, { controller }: TopicLayout): Promise<Connection> {
  if (!controller) throw new TransientError('Kafka has no controller. Check that its controllers are up.');
  return cluster.connect(controller);
}
