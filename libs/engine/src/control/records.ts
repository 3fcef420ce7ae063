// Records of the control topic. Each is JSON with a `version`, which is the pipeline's format when it was written.
//
//   partition   key                          value
//   0           definition                   the definition, and a change that has been announced
//   1           <topic>[<partition>]         a route task's position
//   1           <topic>[<partition>] milestones
//   both        barrier                      always a tombstone
import { type Log, type OutgoingRecord, recordsOf, type TopicPartition } from '@windrow/log';
import { internalTopicName } from '@windrow/topics';
import { expectVersion } from '../fatal-errors';
import { type Format, NEWEST_FORMAT } from '../formats';

const BARRIER_KEY = Buffer.from('barrier');
const FETCH = { waitMs: 500, maxBytes: 1 << 20 };
/** The first stretch that is read back from the end, in offsets. Each one after it is four times as long. */
const FIRST_STRETCH = 256;

/** Each key's last value, as JSON. */
export type Latest = Record<string, string | undefined>;

export function controlPartition(pipeline: string, partition: number): TopicPartition {
  return { topic: internalTopicName(pipeline, 'control'), partition };
}

export function controlRecord(key: string, format: Format, value: object): OutgoingRecord {
  return { key: Buffer.from(key), value: JSON.stringify({ version: format, ...value }) };
}

export function parseControlRecord<Value>({ topic }: TopicPartition, json: string): { format: Format; value: Value } {
  const { version, ...value } = JSON.parse(json) as { version: Format };
  expectVersion(topic, version, NEWEST_FORMAT);
  return { format: version, value: value as Value };
}

/**
 * How a reader finds where a partition ends.
 * - `barrier` writes one. That is for whoever has fenced the last writer and will go on from what it committed.
 * - `confirmed` writes nothing, and takes the word of the leader that a majority of brokers names.
 * - `quick` may be some seconds behind.
 */
export type Certainty = 'barrier' | 'confirmed' | 'quick';

export async function extentOf(
  log: Log,
  partition: TopicPartition,
  certainty: Certainty,
): Promise<{ startOffset: number; endOffset: number }> {
  if (certainty === 'confirmed') await log.describeTopic(partition.topic, 'confirmed');
  const alignmentOffset = certainty === 'barrier' ? await log.barrier(partition, BARRIER_KEY) : undefined;
  const { startOffset, endOffset } = await log.offsets(partition);
  return { startOffset, endOffset: alignmentOffset ?? endOffset };
}

/**
 * Reads back from `endOffset` until it has the `wanted` keys, or else all the way. What is wanted is nearly always
 * near the end, while the rest may be a day of transaction markers that Kafka has yet to clean. It waits out any open
 * transaction, behind which a value could be hidden.
 */
export async function readLatest(
  log: Log,
  partition: TopicPartition,
  { startOffset, endOffset }: { startOffset: number; endOffset: number },
  { wanted, signal }: { wanted?: readonly string[]; signal?: AbortSignal } = {},
): Promise<Latest> {
  const reader = log.reader(partition);
  let latest: Latest = {};
  try {
    for (let until = endOffset, length = wanted ? FIRST_STRETCH : Infinity; until > startOffset; length *= 4) {
      const from = Math.max(startOffset, until - length);
      const earlier: Latest = {};
      for (let offset = from; offset < until;) {
        signal?.throwIfAborted();
        const fetched = await reader.fetch(offset, FETCH);
        for (const batch of fetched.batches) {
          for (const { key, value } of recordsOf(batch)) earlier[String(key)] = value?.toString();
        }
        offset = fetched.nextOffset;
      }
      latest = { ...earlier, ...latest };
      if (wanted?.every((key) => key in latest)) break;
      until = from;
    }
    return latest;
  } finally {
    await reader.close();
  }
}
