import type { TopicSpec } from '../log';
import { BROKER_TIMEOUT_MS, type Responses } from './apis';
import type { Cluster } from './cluster';
import type { Connection } from './connection';
import { check, CODE, unknownTopic } from './error-codes';
import { confirmLeader } from './offsets';
import { settleAll, TransientError } from './retry';
import { controllerOf } from './topics';

type Outcome = Responses['CreateTopics']['topicErrors'][number];

export async function createTopics(cluster: Cluster, specs: readonly TopicSpec[]): Promise<void> {
  await cluster.retrying(() => createMissing(cluster, specs));
  await settleAll(specs.map((spec) => cluster.retrying(() => confirmUsable(cluster, spec))));
}

export function addPartitions(cluster: Cluster, topic: string, count: number): Promise<void> {
  return cluster.retrying(async () => {
    const layout = await cluster.topics.confirmed(topic);
    if (!layout) throw unknownTopic(topic);
    // Looking first lets a user who may not alter topics go on once they were grown by hand.
    if (layout.partitions.length >= count) {
      return settleAll(layout.partitions.map((_, partition) => confirmLeader(cluster, { topic, partition })));
    }
    const controller = await controllerOf(cluster, topic);
    const request = { topicPartitions: [{ topic, count }], timeout: BROKER_TIMEOUT_MS };
    const [{ errorCode, errorMessage }] = (await controller.send('CreatePartitions', request)).topicErrors;
    // That code means that it has them already, and the brokers have yet to hear.
    if (errorCode !== CODE.invalidPartitions) check(errorCode, topic, errorMessage);
    throw new TransientError(`Kafka has not finished adding partitions to ${topic}. ${errorMessage ?? ''}`.trim());
  });
}

async function createMissing(cluster: Cluster, specs: readonly TopicSpec[]): Promise<void> {
  // Looking first lets a user who may not create topics run on ones that were made by hand.
  const layouts = await Promise.all(specs.map(({ topic }) => cluster.topics.quick(topic)));
  const missing = specs.filter((_, index) => layouts[index] === undefined);
  if (missing.length === 0) return;
  const controller = await controllerOf(cluster, missing[0].topic);
  for (const outcome of await request(controller, missing, 'create')) {
    const spec = missing.find(({ topic }) => topic === outcome.topic) as TopicSpec;
    const { errorCode, errorMessage } = isRefusal(outcome) ? await createAllowed(cluster, controller, spec) : outcome;
    if (errorCode !== CODE.topicAlreadyExists) check(errorCode, spec.topic, errorMessage);
  }
}

/** A cluster's policy does not say in any fixed form which setting it objects to, so each is tried on its own. */
async function createAllowed(cluster: Cluster, controller: Connection, spec: TopicSpec): Promise<Outcome> {
  const { topic, settings, optionalSettings = [] } = spec;
  const without = (names: readonly string[]): TopicSpec => ({
    ...spec,
    settings: Object.fromEntries(Object.entries(settings).filter(([name]) => !names.includes(name))),
  });
  const refused: string[] = [];
  for (const name of optionalSettings) {
    const [outcome] = await request(controller, [without(optionalSettings.filter((it) => it !== name))], 'validate');
    if (isRefusal(outcome)) refused.push(name);
  }
  const [outcome] = await request(controller, [without(refused)], 'create');
  if (outcome.errorCode === CODE.none) {
    const wanted = refused.map((name) => `${name}=${settings[name]}`).join(', ');
    cluster.logger.info(`Kafka does not allow ${wanted}, so ${topic} was created with the cluster's defaults instead.`);
  }
  return outcome;
}

function isRefusal({ errorCode }: Outcome): boolean {
  return errorCode === CODE.policyViolation || errorCode === CODE.invalidConfig;
}

async function request(
  controller: Connection,
  specs: readonly TopicSpec[],
  action: 'create' | 'validate',
): Promise<Outcome[]> {
  const topics = specs.map(({ topic, partitions, settings }) => ({
    topic,
    numPartitions: partitions,
    configEntries: Object.entries(settings).map(([name, value]) => ({ name, value })),
  }));
  const validateOnly = action === 'validate';
  return (await controller.send('CreateTopics', { topics, timeout: BROKER_TIMEOUT_MS, validateOnly })).topicErrors;
}

/** The controller answers before the brokers have heard of a new topic, and they before they have opened its logs. */
async function confirmUsable(cluster: Cluster, spec: TopicSpec): Promise<void> {
  const { topic } = spec;
  const layout = await cluster.topics.quick(topic);
  if (!layout) {
    // Under ZooKeeper a topic that is still being deleted "already exists", and then never appears.
    await createMissing(cluster, [spec]);
    throw new TransientError(`Kafka has not finished creating ${topic}.`);
  }
  await settleAll(layout.partitions.map((_, partition) => confirmLeader(cluster, { topic, partition })));
}
