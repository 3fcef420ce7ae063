import type { TopicLookup } from '@windrow/fields';
import {
  type Log,
  LogDivergedError,
  mayBeSameTopic,
  OffsetOutOfRangeError,
  type Origin,
  type Reader,
  type RecordBatch,
} from '@windrow/log';
import { type FrameDecoder, missingRegistry, type Plan } from '@windrow/plan';
import { type Clock, OperatorError, UnavailableError } from '@windrow/runtime';
import { describeLookupTopic } from './lookup-topics';
import { ofRow, ROW_INPUT, RowDecoder } from './row-decoder';
import type { LookupReport } from './shared-lookups';
import { SkippedRecords } from './skipped-records';
import { VersionWriter } from './version-table';

const DEFAULT_LOOKUP_BYTES = 512 << 20;
/** Small, because the thread that stores a fetch also sends the worker's heartbeats. */
const FETCH_BYTES = 512 << 10;

export interface CopyPorts {
  readonly log: Log;
  readonly clock: Clock;
  /** For each lookup. */
  readonly maxBytes?: number;
  /** Absent unless a schema registry is set. */
  readonly openFrames?: (plan: Plan) => Promise<FrameDecoder>;
  onWarning(message: string): void;
}

interface Cursor {
  nextOffset: number;
  origin?: Origin;
  reader?: Reader;
  frames?: FrameDecoder;
}

/** Copies a lookup's topic into a table, a fetch at a time. After a fault that passes, it goes on where it was. */
export class TopicCopy {
  readonly table: VersionWriter;
  /** Whether the table holds versions that the topic has lost, so that a new copy must take its place. */
  isOutdated = false;
  private readonly skipped: SkippedRecords;
  private readonly decoder: RowDecoder;
  private readonly cursors: Cursor[] = [];
  private topicId: string | undefined;

  constructor(
    readonly spec: TopicLookup,
    private readonly plan: Plan,
    private readonly ports: CopyPorts,
  ) {
    this.table = new VersionWriter(ports.maxBytes ?? DEFAULT_LOOKUP_BYTES);
    this.skipped = new SkippedRecords(spec, ports);
    this.decoder = new RowDecoder(spec);
  }

  get report(): LookupReport {
    const { keys, versions, usedBytes } = this.table;
    return { name: this.spec.name, keys, versions, bytes: usedBytes, skipped: this.skipped.count };
  }

  /** Resolves with the number of partitions. Later reads go to the leaders that a majority of brokers names. */
  async confirm(): Promise<number> {
    const { topicId, leaderEpochs } = await describeLookupTopic(this.spec, this.ports.log);
    if (!mayBeSameTopic(this.topicId, topicId)) throw this.outdated();
    this.topicId = topicId;
    while (this.cursors.length < leaderEpochs.length) this.cursors.push({ nextOffset: 0 });
    return leaderEpochs.length;
  }

  /**
   * Where each partition ends. The leaders are confirmed first, since a stale one would name an end that is too early.
   * It is the end offset and not the stable one, because committed versions may lie behind an open transaction.
   */
  async ends(): Promise<number[]> {
    const { topic } = this.spec;
    const extents = Array.from({ length: await this.confirm() }, (_, partition) =>
      this.ports.log.offsets({ topic, partition }),
    );
    return (await Promise.all(extents)).map(({ endOffset }) => endOffset);
  }

  nextOffsetOf(partition: number): number {
    return this.cursors[partition].nextOffset;
  }

  /** How many offsets before these ends are yet to be read. */
  lagBehind(ends: readonly number[]): number {
    return ends.reduce((sum, end, partition) => sum + Math.max(0, end - this.nextOffsetOf(partition)), 0);
  }

  /** Fetches once from a confirmed partition, and resolves with whether that moved it on. One call for each at a time. */
  async read(partition: number, waitMs: number): Promise<boolean> {
    const { spec, plan, ports } = this;
    const cursor = this.cursors[partition];
    const { nextOffset, origin } = cursor;
    cursor.reader ??= ports.log.reader({ topic: spec.topic, partition });
    try {
      const options = { waitMs, maxBytes: FETCH_BYTES, origin, reuseMemory: true, listsUnreadable: true };
      const fetched = await cursor.reader.fetch(nextOffset, options);
      cursor.origin = fetched.origin;
      // The registry's decoder writes only the fields that a plan reads.
      cursor.frames ??= await ports.openFrames?.({
        ...plan,
        input: { ...plan.input, ...ROW_INPUT, split: undefined },
        fields: spec.fields,
      });
      for (const records of fetched.batches) {
        if (records.unreadable === undefined) await cursor.frames?.prepare(records);
        this.store(records, partition, cursor);
      }
      cursor.nextOffset = fetched.nextOffset;
    } catch (error) {
      if (!(error instanceof OffsetOutOfRangeError)) throw error;
      if (error instanceof LogDivergedError || nextOffset >= error.available.startOffset) throw this.outdated();
      cursor.nextOffset = error.available.startOffset;
    }
    return cursor.nextOffset !== nextOffset;
  }

  /** Lets go of the connections. A read that is waiting rejects, and a later one connects again. */
  async disconnect(): Promise<void> {
    const readers = this.cursors.flatMap(({ reader }) => reader ?? []);
    for (const cursor of this.cursors) cursor.reader = undefined;
    await Promise.all(readers.map((reader) => reader.close()));
  }

  private store(records: RecordBatch, partition: number, cursor: Cursor): void {
    const { decoder, table } = this;
    const { text } = decoder;
    text.reset().raw(records.bytes);
    for (let index = 0; index < records.count; index++) {
      text.length = records.bytes.length;
      const stamp = { timeMs: records.timestampsMs[index], offset: records.offsets[index], partition };
      const fault = records.unreadable ?? this.decode(records, index, cursor.frames);
      if (fault !== undefined) this.skipped.add(stamp, fault);
      else if (!table.add(text, decoder.keyStart, decoder.keyEnd, stamp, decoder.pack())) throw this.full();
      cursor.nextOffset = stamp.offset + 1;
    }
  }

  private decode(records: RecordBatch, index: number, frames: FrameDecoder | undefined): string | undefined {
    const { decoder } = this;
    const { text } = decoder;
    const { keyStarts, keyEnds, valueStarts, valueEnds } = records;
    if (keyStarts[index] < 0) return 'It has no key.';
    const key = [keyStarts[index], keyEnds[index]] as const;
    const start = text.length;
    // A tombstone is a version with no values.
    if (valueStarts[index] < 0) return decoder.decode(start, text.text('{}').length, key);
    if (frames?.isFramed(records, index)) {
      const fault = frames.appendJson(records, index, text);
      return fault === undefined ? decoder.decode(start, text.length, key) : ofRow(fault);
    }
    const fault = decoder.decode(valueStarts[index], valueEnds[index], key);
    return fault && ofRow((frames === undefined && missingRegistry(records, index)) || fault);
  }

  private outdated(): UnavailableError {
    this.isOutdated = true;
    const { name, topic } = this.spec;
    return new UnavailableError(`${topic} was recreated or cut short, so the lookup ${name} is read anew.`);
  }

  private full(): OperatorError {
    const { spec, table } = this;
    const [keys, versions] = [table.keys, table.versions].map((count) => count.toLocaleString('en'));
    return new OperatorError(
      `The lookup ${spec.name} is past its limit of ${Math.ceil(table.memory.byteLength / 2 ** 20)} MiB, with ` +
        `${versions} versions of ${keys} keys. Raise --lookup-mb, declare fewer of its fields, or compact ${spec.topic}.`,
    );
  }
}
