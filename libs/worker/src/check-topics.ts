import type { Log, TopicDescription } from '@windrow/log';
import { START_OVER } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { type InternalTopics, REQUIRED_SETTINGS } from '@windrow/topics';

const ROLES = ['control', 'shuffle', 'changelog', 'summary', 'rejects'] as const;
/** Room for the largest batch that the log makes of small records. */
const MIN_MESSAGE_BYTES = 1_000_000;

interface Found extends TopicDescription {
  readonly role: (typeof ROLES)[number];
  readonly topic: string;
  readonly settings: Readonly<Record<string, string | undefined>>;
}

/** These settings do not stop the pipeline, but deserve a warning. */
const RISKS: readonly { isIn(found: Found): boolean; readonly advice: string }[] = [
  {
    isIn: ({ replicas, brokers }) => replicas === 1 && brokers > 1,
    advice:
      'only one replica, so the loss of one broker stops the pipeline, and that of its disk loses counts. ' +
      "Add replicas with kafka-reassign-partitions, and raise the brokers' default.replication.factor",
  },
  {
    isIn: ({ replicas, settings }) => replicas > 1 && settings['unclean.leader.election.enable'] === 'true',
    advice: 'unclean.leader.election.enable=true, so a failover can lose committed records. Set it to false',
  },
  {
    isIn: ({ role, settings }) => role === 'summary' && Number(settings['retention.bytes']) >= 0,
    advice: 'a limit in retention.bytes, which can delete changes that Postgres has yet to get. Set it to -1',
  },
  {
    isIn: ({ settings }) => Number(settings['max.message.bytes']) < MIN_MESSAGE_BYTES,
    advice: `a max.message.bytes that a busy worker's writes will pass. Raise it to ${MIN_MESSAGE_BYTES} or more`,
  },
];

/** Rejects if an internal topic is unfit for use. Resolves with a warning for each risk that the topics run. */
export async function checkTopics(topics: InternalTopics, kafka: Log): Promise<string[]> {
  // No task reads the rejects back, so that topic may be deleted to be rid of them.
  if ((await kafka.partitionCount(topics.rejects.topic)) === undefined) await kafka.createTopics([topics.rejects]);
  const found = await Promise.all(ROLES.map((role) => checkTopic(role, topics, kafka)));
  return RISKS.flatMap(({ isIn, advice }) => {
    const names = found.filter(isIn).map(({ topic }) => topic);
    if (names.length === 0) return [];
    return names.length === 1
      ? `The topic ${names[0]} has ${advice}.`
      : `The topics ${names.join(', ')} have ${advice}.`;
  });
}

async function checkTopic(role: Found['role'], topics: InternalTopics, kafka: Log): Promise<Found> {
  const { topic, partitions } = topics[role];
  const description = await kafka.describeTopic(topic, 'confirmed');
  if (description === undefined) throw new OperatorError(`The topic ${topic} was deleted. To go on, ${START_OVER}.`);
  const { length } = description.leaderEpochs;
  if (length < partitions) {
    throw new OperatorError(`The topic ${topic} has ${length} partitions and needs ${partitions}. Add the rest.`);
  }
  const settings = await kafka.topicSettings(topic);
  for (const [name, value] of Object.entries(REQUIRED_SETTINGS[role])) {
    if (settings[name] === value) continue;
    throw new OperatorError(
      `The topic ${topic} has ${name}=${settings[name]}, which would lose counts. Set it to ${value}.`,
    );
  }
  return { ...description, role, topic, settings };
}
