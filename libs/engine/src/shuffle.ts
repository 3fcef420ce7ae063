// Records of the shuffle topic: what route tasks tell aggregate tasks.
//
//   record  = version:u8, kind:u8, body
//   events  = topic:text, partition:varint, place, event...        at most one batch of them
//   event   = length:varint, field:scalar..., place
//   place   = offset:varint, timeMs:zigzag, streamTimeMs:varint
//   message = JSON
//
// An event's place is its difference from the record's. Its fields are the plan's `shuffledFields`, of which the first
// is the visitor. So a reader can step over the events of visitors that it does not want.
//
// Events of version 2 have the same layout, but may be too large for some tables, which must then refuse them. A reader
// that knows only version 1 would not. Messages are of version 1.
import { ByteReader, ByteWriter, hashBytes, MalformedBytesError } from '@windrow/bytes';
import {
  BATCH_CAPACITY,
  type Column,
  type EventBatch,
  readField,
  skipText,
  TextColumn,
  writeField,
} from '@windrow/events';
import type { TopicPartition } from '@windrow/log';
import type { RowSwap } from '@windrow/plan';
import type { Reject } from '@windrow/topics';
import { expectVersion, lostRecords } from './fatal-errors';
import { type Format, NEWEST_FORMAT } from './formats';
import type { Deployment } from './task';

const MESSAGE_VERSION = 1;
const EVENTS = 1;
const MESSAGE = 2;

/** At most what a record of one event takes beside its fields. */
export const RECORD_FRAMING_BYTES = 320;
/** At most what a number takes, or a text beside its bytes. */
export const FIELD_FRAMING_BYTES = 40;
/** A packer does not hold on to more than this between records. */
const MAX_IDLE_BUFFER_BYTES = 1 << 20;
const FIRST_BUFFER_BYTES = 4096;
/** It is part of the stored format. */
const ID_LANES = 4096;

export type Message = Revision | Mark | Rejects | Inputs | Drain | Forget | Cargo;

const MESSAGE_KINDS: Readonly<Record<Message['kind'], true>> = {
  revision: true,
  mark: true,
  rejects: true,
  inputs: true,
  drain: true,
  forget: true,
  cargo: true,
};

/** The first record of each partition, and one for each change. The records after it follow this definition. */
export interface Revision {
  readonly kind: 'revision';
  readonly deployment: Omit<Deployment, 'format'>;
  /** The state is about to be dealt out again. The task commits once more, and then heeds only the next revision. */
  readonly halts?: true;
  /** The task takes over the state in its cargo, and passes this on to its sink. */
  readonly swap?: RowSwap;
}

/** Ends each of a route task's transactions, in every partition. */
export interface Mark {
  readonly kind: 'mark';
  readonly source: TopicPartition;
  /** Of the topic that the offsets are in. From format 2 on, if the brokers give topics ids. */
  readonly topicId?: string;
  /** Where the mark before this one ended; null for the first. A gap means that shuffle records were lost. */
  readonly fromOffset: number | null;
  readonly nextOffset: number;
  readonly streamTimeMs: number;
  /** When the route task last looked at its partition, by its own clock. */
  readonly seenAtMs: number;
  /** All that had reached the partition by this time has been routed. */
  readonly freshAtMs: number;
  /** By `seenAtMs` the partition had been empty for a whole `idleAfter`. */
  readonly idle: boolean;
  /** What the partition held beyond `nextOffset`. */
  readonly lagOffsets: number;
  /** Events that were filtered out. One partition is told, so that they count once. */
  readonly filtered: number;
  /** Fields that have just had their first value since the route task opened. The same one partition gets these. */
  readonly filledFields?: readonly string[];
}

export interface Rejects {
  readonly kind: 'rejects';
  readonly rejects: readonly Reject[];
}

/** Names input partitions that may be new, so that they hold the watermark back before any task reads them. */
export interface Inputs {
  readonly kind: 'inputs';
  readonly inputs: readonly TopicPartition[];
}

/** Asks for all rows to be written once the input has been taken in up to these offsets. */
export interface Drain {
  readonly kind: 'drain';
  readonly targets: readonly InputOffset[];
}

/** Asks for a visitor to be erased once the input has been taken in up to these offsets. */
export interface Forget {
  readonly kind: 'forget';
  readonly request: string;
  readonly visitor: string;
  /** Of the partitions among which the sender found the visitor's. A task of another one ignores the request. */
  readonly generation?: number;
  readonly targets: readonly InputOffset[];
}

/** A piece of a rebuild's state, as `aggregate/cargo.ts` lays it out. Only a task at the cut of this revision keeps it. */
export interface Cargo {
  readonly kind: 'cargo';
  readonly revision: number;
  readonly piece: number;
  readonly base64: string;
}

export interface InputOffset extends TopicPartition {
  readonly offset: number;
  /** Given, an offset in another topic of the same name does not count. */
  readonly topicId?: string;
}

export function partitionOfVisitor(text: ByteWriter, start: number, end: number, partitions: number): number {
  return hashBytes(text, start, end) % partitions;
}

/**
 * Events without a visitor are shuffled by their id, so that repeats meet. Ids are dealt to lanes, and lanes to
 * partitions. In the keys of the state a lane's number stands for the visitor, so it can be dealt out again like one.
 */
export function laneOfId({ text, starts, ends }: TextColumn, row: number): number {
  return hashBytes(text, starts[row], ends[row]) % ID_LANES;
}

export function encodeMessage(message: Message): Buffer {
  return new ByteWriter().byte(MESSAGE_VERSION).byte(MESSAGE).text(JSON.stringify(message)).view();
}

/** For a record of this event alone. */
export function packedBytesAtMost(columns: readonly Column[], row: number): number {
  let bytes = RECORD_FRAMING_BYTES + columns.length * FIELD_FRAMING_BYTES;
  for (const column of columns) if (column instanceof TextColumn) bytes += column.ends[row] - column.starts[row];
  return bytes;
}

/** Packs one route task's events for one partition. */
export class EventPacker {
  count = 0;
  private writer = new ByteWriter(FIRST_BUFFER_BYTES);
  private offset = 0;
  private timeMs = 0;
  private streamTimeMs = 0;

  constructor(
    private readonly source: TopicPartition,
    private readonly batch: EventBatch,
    private readonly columns: readonly Column[],
    private readonly format: Format = NEWEST_FORMAT,
  ) {}

  get byteLength(): number {
    return this.writer.length;
  }

  add(row: number): void {
    const { writer, batch, columns } = this;
    if (this.count++ === 0) {
      writer.byte(this.format).byte(EVENTS).sizedText(this.source.topic).varint(this.source.partition);
      writer.varint((this.offset = batch.offsets[row]));
      writer.zigzag((this.timeMs = batch.timesMs[row]));
      writer.varint((this.streamTimeMs = batch.streamTimesMs[row]));
    }
    const start = writer.beginSized();
    for (const column of columns) writeField(writer, column, row);
    writer.varint(batch.offsets[row] - this.offset);
    writer.zigzag(batch.timesMs[row] - this.timeMs);
    writer.varint(batch.streamTimesMs[row] - this.streamTimeMs);
    writer.endSized(start);
  }

  /** Given an earlier `byteLength`, it drops the events that were added since. */
  take(byteLength = this.writer.length): Buffer {
    const record = Buffer.from(this.writer.bytes.subarray(0, byteLength));
    if (this.writer.reset().bytes.length > MAX_IDLE_BUFFER_BYTES) this.writer = new ByteWriter(FIRST_BUFFER_BYTES);
    this.count = 0;
    return record;
  }
}

export interface Events {
  readonly kind: 'events';
  readonly source: TopicPartition;
  /** Of the events that were unpacked. */
  readonly longestBytes: number;
}

export type VisitorTest = (bytes: Buffer, start: number, end: number) => boolean;

/** Decodes a record. Events go into `batch`, whose `columns` are those of the plan's `shuffledFields`. */
export function decodeShuffleRecord(
  record: Buffer,
  batch: EventBatch,
  columns: readonly Column[],
  isWanted?: VisitorTest,
): Message | Events {
  expectVersion('The shuffle topic', record[0], NEWEST_FORMAT);
  try {
    if (record[1] === EVENTS) return unpackEvents(record, batch, columns, isWanted);
    const message = record[1] === MESSAGE ? (JSON.parse(record.toString('utf8', 2)) as Message | null) : null;
    if (message !== null && MESSAGE_KINDS[message.kind] === true) return message;
    throw new MalformedBytesError('Its kind is unknown.');
  } catch (error) {
    if (!(error instanceof MalformedBytesError || error instanceof SyntaxError)) throw error;
    throw lostRecords('The shuffle topic holds a record that is damaged, or that Windrow did not write.');
  }
}

function unpackEvents(record: Buffer, batch: EventBatch, columns: readonly Column[], isWanted?: VisitorTest): Events {
  batch.clear();
  const reader = new ByteReader(batch.text.raw(record).bytes, 2, record.length);
  const source = { topic: reader.sizedText(), partition: reader.varint() };
  const [offset, timeMs, streamTimeMs] = [reader.varint(), reader.zigzag(), reader.varint()];
  let longestBytes = 0;
  while (!reader.done) {
    const start = reader.skip(reader.varint());
    const end = reader.position;
    if (isWanted !== undefined) {
      reader.position = start;
      const isSkipped = !isWanted(reader.bytes, skipText(reader), reader.position);
      reader.position = end;
      if (isSkipped) continue;
    }
    if (batch.count === BATCH_CAPACITY) throw new MalformedBytesError('It holds more than a batch of events.');
    const row = batch.count++;
    if (end - start > longestBytes) longestBytes = end - start;
    reader.position = start;
    for (const column of columns) readField(reader, column, row);
    batch.offsets[row] = offset + reader.varint();
    batch.timesMs[row] = timeMs + reader.zigzag();
    batch.streamTimesMs[row] = streamTimeMs + reader.varint();
    if (reader.position !== end) throw new MalformedBytesError('An event is not as long as it says.');
  }
  return { kind: 'events', source, longestBytes };
}
