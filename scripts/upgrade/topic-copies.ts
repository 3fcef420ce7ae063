// Stores, checkpoints and Postgres all hold offsets, so a copy of a topic must put each record at the one it had.
import assert from 'node:assert';
import {
  type Headers,
  type Log,
  type OutgoingRecord,
  readToEnd,
  recordsOf,
  type TopicPartition,
  type TopicSpec,
} from '@windrow/log';

export interface RecordedTopic {
  readonly spec: TopicSpec;
  readonly partitions: readonly RecordedPartition[];
}

interface RecordedPartition {
  readonly startOffset: number;
  readonly endOffset: number;
  readonly records: readonly RecordedRecord[];
}

/** Its key and value are Latin-1, a character for each byte. */
interface RecordedRecord {
  readonly offset: number;
  readonly timestampMs: number;
  readonly key?: string;
  readonly value: string | null;
  readonly headers: Headers;
}

export async function recordTopic(log: Log, spec: TopicSpec): Promise<RecordedTopic> {
  const partitions: RecordedPartition[] = [];
  for (let partition = 0; partition < spec.partitions; partition++) {
    const source = { topic: spec.topic, partition };
    const { startOffset, endOffset } = await log.offsets(source);
    const records: RecordedRecord[] = [];
    for await (const batch of readToEnd(log, source)) {
      const headers = batch.headers();
      for (const [index, { key, value, ...place }] of [...recordsOf(batch)].entries()) {
        const texts = { key: key?.toString('latin1'), value: value?.toString('latin1') ?? null };
        records.push({ ...place, ...texts, headers: headers[index] });
      }
    }
    partitions.push({ startOffset, endOffset, records });
  }
  return { spec, partitions };
}

export async function replayTopic(log: Log, { spec, partitions }: RecordedTopic): Promise<void> {
  await log.createTopics([spec]);
  for (const [partition, recorded] of partitions.entries()) {
    await replayPartition(log, { topic: spec.topic, partition }, recorded);
  }
}

/** A gap between records is a transaction's marker. A recording has no aborted records, and was never compacted. */
async function replayPartition(log: Log, target: TopicPartition, recorded: RecordedPartition): Promise<void> {
  const { startOffset, endOffset, records } = recorded;
  const firstOffset = records.at(0)?.offset ?? endOffset;
  const writer = await log.fence('replay');
  // Stand-ins for what was trimmed. The last is committed if the partition starts at a marker.
  const standIns = Array.from({ length: startOffset }, () => ({ value: '' }));
  if (startOffset > 0) {
    const writes = [{ ...target, records: standIns }];
    await (firstOffset > startOffset ? writer.commit(writes) : log.append(writes));
    await log.trim(target, startOffset);
  }

  const pending: OutgoingRecord[] = [];
  for (const [index, { offset, key, value, ...rest }] of records.entries()) {
    const bytes = { key: key === undefined ? key : bytesOf(key), value: value === null ? value : bytesOf(value) };
    pending.push({ ...rest, ...bytes });
    const gap = (records.at(index + 1)?.offset ?? endOffset) - offset - 1;
    if (gap > 0) await writer.commit([{ ...target, records: pending.splice(0) }]);
  }
  if (pending.length > 0) await log.append([{ ...target, records: pending }]);
  assert.equal((await log.offsets(target)).endOffset, endOffset, `The copy of ${target.topic} has other offsets.`);
}

function bytesOf(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}
