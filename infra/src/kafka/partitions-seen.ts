import { askBroker, int32 } from './ask-broker';

const METADATA = { key: 3, version: 1 };

export interface SeenPartition {
  readonly topic: string;
  readonly partition: number;
  /** A broker's id, or -1 for none. */
  readonly leader: number;
  readonly replicas: readonly number[];
  readonly inSync: readonly number[];
}

/** Every partition as this one broker knows it, which is out of date if it has lost its controller. */
export async function partitionsSeenBy(broker: string): Promise<SeenPartition[]> {
  const allTopics = int32(-1);
  const answer = await askBroker(broker, METADATA, [allTopics]);
  const ids = (): number[] => answer.array(() => answer.int32());
  answer.array(() => [answer.int32(), answer.string(), answer.int32(), answer.string()]); // The brokers.
  answer.int32(); // The controller.
  const topics = answer.array(() => {
    answer.int16(); // An error code, here and for each partition. A missing leader says as much.
    const topic = answer.string();
    answer.skip(1); // Whether it is internal.
    return answer.array(() => {
      answer.int16();
      return { topic, partition: answer.int32(), leader: answer.int32(), replicas: ids(), inSync: ids() };
    });
  });
  return topics.flat();
}
