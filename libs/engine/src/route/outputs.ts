import type { Output } from '@windrow/code';
import { type Log, type OutgoingRecord, partitionOfKey, type Write } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';
import { maxRecordBytes } from '@windrow/topics';

interface OutputTopic {
  readonly maxRecordBytes: number;
  readonly needsKey: boolean;
  /** How far behind the brokers' clock a record's timestamp may be. */
  readonly maxAgeMs: number;
  /** What waits for the next commit, by partition. */
  readonly records: OutgoingRecord[][];
}

/** Gathers the records of `to` for a route task's transaction. It keeps out any that Kafka would refuse. */
export class Outputs {
  /** The input record that is being routed. */
  record: { readonly key: Uint8Array | undefined; readonly timestampMs: number; readonly nowMs: number } | undefined;

  private constructor(
    private readonly topics: ReadonlyMap<string, OutputTopic>,
    /** Records without a key of their own stay together, and so in order. */
    private readonly inputIndex: number,
  ) {}

  static async open(log: Log, names: readonly string[], inputIndex: number): Promise<Outputs> {
    const topics = names.map(async (topic): Promise<[string, OutputTopic]> => {
      const partitions = await log.partitionCount(topic);
      if (partitions === undefined)
        throw new OperatorError(
          `The topic ${topic}, which the pipeline writes, does not exist. Create it, or restart the worker.`,
        );
      const settings = await log.topicSettings(topic);
      const maxAgeMs = Number(
        settings['message.timestamp.before.max.ms'] ?? settings['message.timestamp.difference.max.ms'] ?? Infinity,
      );
      return [
        topic,
        {
          maxRecordBytes: maxRecordBytes(Number(settings['max.message.bytes'])),
          needsKey: settings['cleanup.policy'].includes('compact'),
          maxAgeMs,
          records: Array.from({ length: partitions }, () => []),
        },
      ];
    });
    return new Outputs(new Map(await Promise.all(topics)), inputIndex);
  }

  /** For each topic, what says why it cannot take a record. */
  get checks(): Map<string, (output: Output) => string | undefined> {
    return new Map([...this.topics].map(([name, topic]) => [name, (output) => this.whyRefused(output, topic)]));
  }

  /** Returns about how many bytes it adds to the commit. */
  add(output: Output): number {
    const { records, maxAgeMs } = this.topics.get(output.topic) as OutputTopic;
    const { timestampMs, nowMs } = this.record as NonNullable<Outputs['record']>;
    const key = this.keyOf(output);
    const partition =
      key && output.key !== undefined ? partitionOfKey(key, records.length) : this.inputIndex % records.length;
    // Half of the allowed age leaves room for the time until the commit, and for the brokers' clocks.
    records[partition].push({
      key,
      value: output.json,
      timestampMs: Math.ceil(Math.max(timestampMs, nowMs - maxAgeMs / 2)),
    });
    return output.json.length + (key?.length ?? 0);
  }

  take(): Write[] {
    return [...this.topics].flatMap(([topic, { records }]) =>
      records.flatMap((waiting, partition) =>
        waiting.length > 0 ? { topic, partition, records: waiting.splice(0) } : [],
      ),
    );
  }

  private keyOf({ key }: Output): Uint8Array | undefined {
    if (key === undefined) return this.record?.key;
    return key === null ? undefined : Buffer.from(key);
  }

  private whyRefused(output: Output, topic: OutputTopic): string | undefined {
    const key = this.keyOf(output);
    if (topic.needsKey && key === undefined) return `needs a key, since ${output.topic} is compacted.`;
    const bytes = Buffer.byteLength(output.json) + (key?.length ?? 0);
    if (bytes <= topic.maxRecordBytes) return undefined;
    return `got ${bytes} bytes; the limit is ${topic.maxRecordBytes}, set by the max.message.bytes of ${output.topic}.`;
  }
}
