import { randomUUID } from 'node:crypto';
import { type Deployment, NEWEST_FORMAT, type StoredDefinition, topicsOf } from '@windrow/engine';
import type { Log, TopicPartition } from '@windrow/log';
import { type Database, expectInstance, type Plan, START_OVER } from '@windrow/plan';
import { type Clock, OperatorError, systemClock } from '@windrow/runtime';
import { internalTopics, outputTopic } from '@windrow/topics';
import { checkTopics } from './check-topics';
import { differencesFrom } from './differences';
import { inputPartitions } from './inputs';
import { unlessRepartitioned } from './repartition/stale-topics';
import { changeDefinition, findDefinition, revisionWrites } from './stored-definition';

const MIN_DEFAULT_PARTITIONS = 4;

/** Makes a new pipeline's topics and tables, or checks that an old one's belong together and fit the plan. */
export async function setUp(
  plan: Plan,
  kafka: Log,
  database: Database,
  clock = systemClock,
  onWarning?: (message: string) => void,
): Promise<Deployment> {
  const inputs = await inputPartitions(kafka, plan.input.topics);
  // Postgres is read first because it is written last: another worker's first start cannot then look like lost topics.
  const inPostgres = await database.definition();
  let definition = await findDefinition(kafka, plan.name);
  if (definition === undefined) {
    if (inPostgres !== undefined) {
      throw new OperatorError(
        `Postgres has the tables of ${plan.name}, but Kafka does not have its definition. ` +
          `Check KAFKA_BROKERS. If the topics were deleted, ${START_OVER}.`,
      );
    }
    definition = await define(plan, inputs, kafka, clock);
  }

  // In the middle of a change, both the old file and the new one will do.
  const differences = differencesFrom(definition, plan);
  const coming = {
    plan: definition.next ?? definition.plan,
    partitions: (definition.repartitioning ?? definition).partitions,
  };
  if (differences.length > 0 && differencesFrom(coming, plan).length > 0) {
    throw new OperatorError(
      `The file differs from the definition of ${plan.name}:\n` +
        differences.map((difference) => `  ${difference}\n`).join('') +
        'Undo the change, or make it with `windrow apply`.',
    );
  }
  await kafka.createTopics((plan.steps?.outputs ?? []).map((topic) => outputTopic(topic, definition.partitions)));
  const topics = topicsOf(definition);
  const risks = await unlessRepartitioned(definition, kafka, () => checkTopics(topics, kafka));
  if (risks === 'repartitioned') return setUp(plan, kafka, database, clock, onWarning);
  for (const risk of risks) onWarning?.(risk);
  expectInstance('The Postgres schema', (await database.prepare(definition)).instance, definition.instance);
  return {
    ...definition,
    inputs: differences.length > 0 ? await inputPartitions(kafka, definition.plan.input.topics) : inputs,
  };
}

async function define(
  plan: Plan,
  inputs: readonly TopicPartition[],
  kafka: Log,
  clock: Clock,
): Promise<StoredDefinition> {
  const partitions = plan.partitions ?? Math.max(MIN_DEFAULT_PARTITIONS, ...inputs.map((it) => it.partition + 1));
  await kafka.createTopics(Object.values(internalTopics(plan.name, partitions)));
  const first = { plan, instance: randomUUID(), partitions, revision: 1, format: NEWEST_FORMAT };
  return changeDefinition(kafka, clock, plan.name, async (stored) =>
    stored ? { definition: stored } : { definition: first, writes: revisionWrites(first, inputs) },
  );
}
