import { setImmediate } from 'node:timers/promises';
import { ByteWriter, hashBytes } from '@windrow/bytes';
import { TIME_ZONE_HEADER } from '@windrow/fields';
import type { FileConventions } from '@windrow/files';
import { connectKafka, type OutgoingRecord } from '@windrow/log';
import { isLookupTopic } from '@windrow/lookups';
import { loadPipeline } from '@windrow/pipeline';
import { createLogger, UsageError } from '@windrow/runtime';
import { inputTopic } from '@windrow/topics';
import { countOf } from '../count-text';
import { Disorder } from '../disorder';
import { eventsOfFiles, expectFiles, type FileEvent, fromTopic, inTimeZone, readThrough } from '../event-files';
import { print } from '../print';
import { ProgressLine } from '../progress-line';
import { withScratchDirectory } from '../scratch-directory';
import { type KafkaFlags, kafkaSettings, type LogFlags } from '../settings';
import { sortEvents } from '../sort-events';

interface SendFlags extends FileConventions, KafkaFlags, LogFlags {
  readonly topic?: string;
  readonly partitions: number;
  readonly sort?: boolean;
}

export async function send(file: string, files: readonly string[], flags: SendFlags): Promise<void> {
  const loaded = inTimeZone(await loadPipeline(file), flags);
  const topic = flags.topic ?? loaded.input.topics[0];
  const plan = loaded.input.topics.includes(topic) ? fromTopic(loaded, flags) : loaded;
  if (isLookupTopic(plan, topic)) {
    throw new UsageError(`${topic} is a lookup's topic, but send keys records by visitor. Use a Kafka producer.`);
  }
  await expectFiles(files, flags);
  const kafka = connectKafka(kafkaSettings(flags), createLogger(flags.logLevel));
  const disorder = new Disorder(plan);
  const headers = flags.timeZone === undefined ? undefined : { [TIME_ZONE_HEADER]: flags.timeZone };
  let sent = 0;

  // A fault halfway would leave events in Kafka, to be counted twice when the mended file is sent. So the first write
  // waits for a check of the files, while the topics are made and the first chunks are read. Sorting needs no check.
  const ending = new AbortController();
  const checked = awaitedLater(readThrough(plan, flags.sort ? [] : files, flags, ending.signal));

  /** Reading files shows its own progress, but is over by the time that sorted events are sent. */
  async function append(chunks: AsyncIterable<readonly FileEvent[]>, progress?: ProgressLine): Promise<void> {
    const partitions = (await kafka.partitionCount(topic)) ?? flags.partitions;
    // The next chunk is read while Kafka takes this one, but is sent only after it, to keep the order.
    let inFlight = checked;
    try {
      for await (const events of chunks) {
        const writes = deal(events, partitions, disorder, headers)
          .map((records, partition) => ({ topic, partition, records }))
          .filter(({ records }) => records.length > 0);
        await inFlight;
        const appended = kafka.append(writes).then(() => {
          sent += events.length;
          progress?.show(`Sent ${countOf(sent, 'event')}`);
        });
        inFlight = awaitedLater(appended);
        // Or the request would reach its socket only after the next chunk had been decoded.
        await setImmediate();
      }
    } finally {
      await inFlight;
    }
    progress?.clear();
  }

  try {
    // The pipeline's other inputs too, since it cannot run until they all exist.
    await kafka.createTopics(
      [...new Set([topic, ...plan.input.topics])].map((name) => inputTopic(name, flags.partitions)),
    );
    const chunks = eventsOfFiles(plan, files, flags);
    if (flags.sort) {
      await withScratchDirectory((directory) => append(sortEvents(chunks, directory), new ProgressLine()));
    } else {
      await append(chunks);
    }
    if (disorder.warning !== undefined) console.error(disorder.warning);
    await print([`Sent ${countOf(sent, 'event')} to ${topic}.`]);
  } catch (error) {
    if (sent > 0) console.error(`The first ${countOf(sent, 'event')} went to ${topic}. Then:`);
    throw error;
  } finally {
    ending.abort();
    await kafka.close();
  }
}

/** A failure is thrown where it is awaited, and must not end the process as unhandled before then. */
function awaitedLater(work: Promise<void>): Promise<void> {
  work.catch(() => undefined);
  return work;
}

/** Each visitor's events keep their order. Invalid ones are sent too, so that the pipeline counts and lists them. */
function deal(
  events: readonly FileEvent[],
  partitions: number,
  disorder: Disorder,
  headers?: OutgoingRecord['headers'],
): OutgoingRecord[][] {
  const records = Array.from({ length: partitions }, (): OutgoingRecord[] => []);
  const key = new ByteWriter();
  const nowMs = Date.now();
  for (const { json, visitor, timeMs } of events) {
    // Events without a visitor have no order to keep, but one partition keeps them in order of time.
    const partition = visitor && partitions > 1 ? hashBytes(key.reset().raw(visitor), 0, key.length) % partitions : 0;
    records[partition].push({ key: visitor, value: json, headers });
    if (timeMs !== undefined) disorder.add(partition, timeMs, nowMs);
  }
  return records;
}
