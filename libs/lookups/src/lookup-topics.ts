import type { TopicLookup } from '@windrow/fields';
import type { Log, TopicDescription, TopicSpec } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import { OperatorError, UsageError } from '@windrow/runtime';

function topicLookupsOf({ lookups = [] }: Plan): TopicLookup[] {
  return lookups.filter((spec) => 'topic' in spec);
}

/** Whether the topic is a lookup's, and no input. */
export function isLookupTopic(plan: Plan, topic: string): boolean {
  return !plan.input.topics.includes(topic) && topicLookupsOf(plan).some((spec) => spec.topic === topic);
}

/** For those who make a cluster of their own. The topics keep all history, with the producers' timestamps. */
export function lookupTopicSpecs(plan: Plan): TopicSpec[] {
  const topics = new Set(topicLookupsOf(plan).map(({ topic }) => topic));
  return [...topics].map((topic) => ({ topic, partitions: 1, settings: { 'retention.ms': '-1' } }));
}

export async function describeLookupTopic({ name, topic }: TopicLookup, log: Log): Promise<TopicDescription> {
  const description = await log.describeTopic(topic, 'confirmed');
  if (description !== undefined) return description;
  throw new OperatorError(`The topic ${topic} of the lookup ${name} does not exist. Create it, or correct its name.`);
}

export async function expectLookupTopics(plan: Plan, log: Log): Promise<void> {
  for (const spec of topicLookupsOf(plan)) await describeLookupTopic(spec, log);
}

/** For a command that does not connect to Kafka, and would otherwise show nulls as if they were the result. */
export function refuseTopicLookups(plan: Plan, command: string): void {
  const [spec] = topicLookupsOf(plan);
  if (spec === undefined) return;
  throw new UsageError(
    `${command} does not connect to Kafka, so it cannot read the lookup ${spec.name}. ` +
      `In a copy of the pipeline, give it "file" and "key" in place of "topic".`,
  );
}

/** A warning for each topic that may have lost versions which old events were counted with. */
export async function warningsOfLostHistory(plan: Plan, log: Log): Promise<string[]> {
  const warnings: string[] = [];
  for (const spec of topicLookupsOf(plan)) {
    const { name, topic } = spec;
    const { leaderEpochs } = await describeLookupTopic(spec, log);
    const extents = await Promise.all(leaderEpochs.map((_, partition) => log.offsets({ topic, partition })));
    const effect = `so old events may get later values of the lookup ${name} than they had`;
    if ((await log.topicSettings(topic))['cleanup.policy'].includes('compact')) {
      warnings.push(`${topic} is compacted, ${effect}. To keep history, turn that off or set min.compaction.lag.ms.`);
    } else if (extents.some(({ startOffset }) => startOffset > 0)) {
      warnings.push(`${topic} has lost its oldest records, ${effect}, or none. To keep history, set retention.ms=-1.`);
    }
  }
  return warnings;
}
