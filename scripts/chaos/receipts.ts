// Each transaction of the input also writes its number here, so that Kafka itself records which were committed, even
// when the producer never learnt. kafkajs reads them back, so the model owes nothing to Windrow's abort filter. With one
// writer no transactions overlap, which is where kafkajs's own filter goes wrong.
import type { TopicSpec, Write } from '@windrow/log';
import type { Site } from './site';
import { until } from './until';

const topic = 'receipts';
const END = 'end';

export const RECEIPTS_TOPIC: TopicSpec = { topic, partitions: 1, settings: {} };

export function receipt(value: number | typeof END): Write {
  return { topic, partition: 0, records: [{ value: String(value) }], uncompressed: true };
}

/** The numbers of the committed transactions. Call it once their writer has been fenced. */
export async function readReceipts({ log, kafkajs }: Site, signal: AbortSignal): Promise<Set<number>> {
  await log.append([receipt(END)]);
  const values = new Set<string>();
  const consumer = kafkajs.consumer({ groupId: topic, readUncommitted: false, maxWaitTimeInMs: 100 });
  try {
    await consumer.connect();
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({ autoCommit: false, eachMessage: async ({ message }) => void values.add(`${message.value}`) });
    await until('the receipts of the input', signal, async () => values.delete(END));
  } finally {
    await consumer.disconnect();
  }
  return new Set([...values].map(Number));
}
