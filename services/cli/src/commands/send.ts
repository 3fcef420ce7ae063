import { ByteWriter, hashBytes } from '@windrow/bytes';
import { connectKafka, type Log, type OutgoingRecord } from '@windrow/log';
import { loadPipeline } from '@windrow/pipeline';
import { createLogger } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { eventsOfFiles, expectFiles, type FileEvent } from '../event-files';
import { print } from '../print';
import { type KafkaFlags, kafkaSettings, type LogFlags } from '../settings';
import { countOf } from '../text-table';

interface SendFlags extends KafkaFlags, LogFlags {
  readonly topic?: string;
  readonly partitions: number;
}

export async function send(file: string, files: readonly string[], flags: SendFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const topic = flags.topic ?? plan.input.topics[0];
  await expectFiles(files);
  const log = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  let sent = 0;
  try {
    // The pipeline's other inputs too, since it cannot run until they all exist.
    await log.createTopics(
      [...new Set([topic, ...plan.input.topics])].map((name) => inputTopic(name, flags.partitions)),
    );
    const partitions = (await log.partitionCount(topic)) ?? flags.partitions;
    for await (const events of eventsOfFiles(plan, files)) {
      await append(log, topic, partitions, events);
      sent += events.length;
    }
    await print([`Sent ${countOf(sent, 'event')} to ${topic}.`]);
  } catch (error) {
    if (sent > 0) console.error(`The first ${countOf(sent, 'event')} went to ${topic}. Then:`);
    throw error;
  } finally {
    await log.close();
  }
}

/** Each visitor's events keep their order. Invalid ones are sent too, so that the pipeline counts and lists them. */
function append(log: Log, topic: string, partitions: number, events: readonly FileEvent[]): Promise<void> {
  const writes = Array.from({ length: partitions }, (_, partition) => ({
    topic,
    partition,
    records: [] as OutgoingRecord[],
  }));
  const key = new ByteWriter();
  for (const { json, visitor } of events) {
    writes[visitor ? hashBytes(key.reset().raw(visitor), 0, key.length) % partitions : 0].records.push({
      key: visitor,
      value: json,
    });
  }
  return log.append(writes.filter(({ records }) => records.length > 0));
}
