import type { CallTracker, StepRunner } from '@windrow/code';
import { BATCH_CAPACITY, EventBatch, type TextColumn } from '@windrow/events';
import type { LookupTables } from '@windrow/fields';
import type { OutgoingRecord, RecordBatch, TopicPartition } from '@windrow/log';
import { operatorsOf } from '@windrow/operators';
import { CODE, type FrameDecoder, missingRegistry, type Plan } from '@windrow/plan';
import { maxRecordBytes, type Reject, rejectRecord, storableDetail } from '@windrow/topics';
import { encodeMessage, EventPacker, laneOfId, type Mark, type Message, partitionOfVisitor } from '../shuffle';
import { copiesPerEvent } from '../table-limits';
import type { WriteRules } from '../write-rules';
import { CurrentRecord } from './current-record';
import type { Milestones } from './milestones';
import type { Outputs } from './outputs';
import { Validator } from './validator';

/** A record ends with the event that takes it past this, unless the topic has no room for that event in it. */
const FULL_RECORD_BYTES = 512 << 10;
/** An aggregate task can only commit between records, so one record must not change too many rows. */
const MAX_ROWS_PER_RECORD = 32_768;
/** Nor may it put too much text in them. */
const MAX_SPREAD_BYTES_PER_RECORD = 64 << 20;
/** A task cannot commit in the middle of a record, and each of its events may copy a long value of the envelope. */
const MAX_BYTES_PER_SPLIT = 64 << 20;
const SPLIT_TOO_LARGE = `The fields of the record's events take more than the limit of ${MAX_BYTES_PER_SPLIT} bytes together.`;
/** The router's batch holds one event at a time. */
const ROW = 0;
const REJECTS_PER_RECORD = 500;
const REJECT_OVERHEAD_BYTES = 500;

export interface Routed {
  /** By partition of the shuffle. */
  readonly shuffle: OutgoingRecord[][];
  readonly rejects: OutgoingRecord[];
}

/** The route stage's computing: decodes, validates and filters one input partition, and packs it by visitor. */
export class Router {
  /** About how much `take` would hand over. */
  pendingBytes = 0;
  validEvents = 0;
  private readonly batch: EventBatch;
  private readonly validator: Validator;
  private readonly calls: CallTracker | undefined;
  private readonly visitors: TextColumn;
  private readonly ids: TextColumn | undefined;
  private readonly packers: readonly EventPacker[];
  private readonly eventsPerRecord: number;
  private readonly fullRecordBytes: number;
  private readonly maxRecordBytes: number;
  private routed: Routed;
  private readonly invalid: Reject[] = [];
  private filtered = 0;
  private lastArrivalMs = 0;

  constructor(
    plan: Plan,
    partitions: number,
    private readonly source: TopicPartition,
    /** The highest of min(time, arrival) among the partition's valid events; 0 before the first. */
    public streamTimeMs: number,
    readonly milestones: Milestones,
    private readonly rules: WriteRules,
    lookups: LookupTables,
    private readonly outputs?: Outputs,
    /** Makes records end sooner than they must. */
    fullRecordBytes = Infinity,
  ) {
    const batch = (this.batch = new EventBatch(plan.fields));
    this.validator = new Validator(plan, batch, rules, lookups, outputs?.checks);
    this.calls = plan[CODE]?.calls;
    this.visitors = batch.column(plan.input.visitor) as TextColumn;
    this.ids = plan.input.id && (batch.column(plan.input.id.field) as TextColumn);
    const columns = plan.shuffledFields.map((name) => batch.column(name));
    this.packers = Array.from({ length: partitions }, () => new EventPacker(source, batch, columns, rules.format));
    this.eventsPerRecord = Math.min(BATCH_CAPACITY, Math.ceil(MAX_ROWS_PER_RECORD / rowsPerEvent(plan)));
    this.fullRecordBytes = Math.floor(
      Math.min(fullRecordBytes, FULL_RECORD_BYTES, MAX_SPREAD_BYTES_PER_RECORD / copiesPerEvent(plan)),
    );
    this.maxRecordBytes = maxRecordBytes(rules.maxBatchBytes.shuffle);
    this.routed = this.nothingRouted();
  }

  /**
   * Returns the offset after the last record that it routed. It stops short once `pendingBytes` reaches `untilBytes`,
   * since defaults, and fields that read one value, can make a batch many times larger in the shuffle.
   */
  route(records: RecordBatch, nowMs: number, frames?: FrameDecoder, untilBytes = Infinity): number {
    const { batch } = this;
    batch.clear();
    batch.text.raw(records.bytes);
    this.calls?.readFrom(this.source);
    this.lastArrivalMs = Math.min(records.timestampsMs[records.count - 1], nowMs);
    const record = (this.validator.decoder.record = new CurrentRecord(this.source.topic, records));
    for (let index = 0; index < records.count; index++) {
      // An event is packed as soon as it is decoded, so the text that it added is free again at once.
      batch.text.length = records.bytes.length;
      record.index = index;
      if (records.valueStarts[index] < 0) this.filtered++;
      else this.routeRecord(records, index, nowMs, frames);
      if (this.pendingBytes >= untilBytes) return records.offsets[index] + 1;
    }
    return records.offsets[records.count - 1] + 1;
  }

  /** Lists records whose bytes could not be had as invalid. Returns the offset after the last. */
  rejectUnread({ count, offsets }: RecordBatch, detail: string, nowMs: number): number {
    for (let index = 0; index < count; index++) this.reject(detail, offsets[index], Buffer.alloc(0), nowMs);
    return offsets[count - 1] + 1;
  }

  broadcast(message: Message): void {
    const record = { value: encodeMessage(message) };
    for (const records of this.routed.shuffle) records.push(record);
  }

  /** Everything routed since the last call, with a mark at the end of each partition's records. */
  take(mark: Pick<Mark, 'topicId' | 'fromOffset' | 'nextOffset' | 'seenAtMs' | 'idle' | 'lagOffsets'>): Routed {
    const freshAtMs = mark.lagOffsets > 0 ? this.lastArrivalMs : mark.seenAtMs;
    const { routed, source, streamTimeMs } = this;
    const home = source.partition % this.packers.length;
    while (this.invalid.length > 0) {
      routed.shuffle[home].push(...rejectsMessages(this.invalid.splice(0, REJECTS_PER_RECORD)));
    }
    const markWith = (counts: Pick<Mark, 'filtered' | 'filledFields'>): OutgoingRecord => ({
      value: encodeMessage({ kind: 'mark', source, streamTimeMs, freshAtMs, ...counts, ...mark }),
    });
    const filled = this.validator.decoder.takeFilled();
    const homeMark = markWith({ filtered: this.filtered, ...(filled.length > 0 && { filledFields: filled }) });
    const otherMark = markWith({ filtered: 0 });
    routed.shuffle.forEach((records, partition) => {
      if (this.packers[partition].count > 0) records.push({ value: this.packers[partition].take() });
      records.push(partition === home ? homeMark : otherMark);
    });
    this.routed = this.nothingRouted();
    this.pendingBytes = this.filtered = 0;
    return routed;
  }

  private routeRecord(records: RecordBatch, index: number, nowMs: number, frames: FrameDecoder | undefined): void {
    const { text } = this.batch;
    let start = records.valueStarts[index];
    let end = records.valueEnds[index];
    let fault: string | undefined;
    if (frames?.isFramed(records, index)) {
      const jsonStart = text.length;
      fault = frames.appendJson(records, index, text);
      start = jsonStart;
      end = text.length;
    }
    const { steps, decoder } = this.validator;
    if (fault === undefined && steps) return this.routeSteps(steps, records, index, start, end, nowMs);
    fault ??= decoder.splitter
      ? this.routeBatch(records, index, start, end, nowMs)
      : this.routeEvent(records, index, start, end, nowMs);
    if (fault === undefined) return;
    const value = records.bytes.subarray(records.valueStarts[index], records.valueEnds[index]);
    // Asked only now, so that good JSON pays nothing for it.
    const detail = (frames === undefined && missingRegistry(records, index)) || fault;
    this.reject(detail, records.offsets[index], value, nowMs);
  }

  /** For a record that holds many events, each of which is counted or rejected alone. Returns a fault of the whole record. */
  private routeBatch(
    records: RecordBatch,
    index: number,
    start: number,
    end: number,
    nowMs: number,
  ): string | undefined {
    const { text } = this.batch;
    const events = this.validator.decoder.splitter?.split(start, end) ?? [];
    if (typeof events === 'string') return events;
    this.validator.decoder.siblings.beginRecord(events.length);
    if (events.length === 0) this.filtered++;
    const [{ length }, maxPendingBytes] = [text, this.pendingBytes + MAX_BYTES_PER_SPLIT];
    for (const [place, [from, to]] of events.entries()) {
      text.length = length;
      const fault =
        this.pendingBytes > maxPendingBytes ? SPLIT_TOO_LARGE : this.routeEvent(records, index, from, to, nowMs);
      if (fault === undefined) continue;
      this.reject(
        `${fault} (event ${place + 1} of its record)`,
        records.offsets[index],
        Buffer.from(text.bytes.subarray(from, to)),
        nowMs,
      );
    }
    return undefined;
  }

  /** Only the record can be sent again, and not what the steps made of it. So it goes with its first reject alone. */
  private routeSteps(
    steps: StepRunner,
    records: RecordBatch,
    index: number,
    start: number,
    end: number,
    nowMs: number,
  ): void {
    const {
      outputs,
      batch: { text },
    } = this;
    const offset = records.offsets[index];
    if (outputs) {
      const [keyStart, timestampMs] = [records.keyStarts[index], records.timestampsMs[index]];
      const key = keyStart < 0 ? undefined : Buffer.from(records.bytes.subarray(keyStart, records.keyEnds[index]));
      outputs.record = { key, timestampMs: timestampMs < 0 ? nowMs : Math.min(timestampMs, nowMs), nowMs };
    }
    const { events, faults, filtered, outputs: written } = steps.run(this.source.topic, offset, start, end);
    this.filtered += filtered;
    for (const output of written) this.pendingBytes += (outputs as Outputs).add(output);
    this.validator.decoder.siblings.beginRecord(events.length);
    const { length } = text;
    const maxPendingBytes = this.pendingBytes + MAX_BYTES_PER_SPLIT;
    for (const event of events) {
      text.length = length;
      const fault =
        this.pendingBytes > maxPendingBytes
          ? SPLIT_TOO_LARGE
          : this.routeEvent(records, index, event[0], event[1], nowMs);
      if (fault !== undefined) faults.push(fault);
    }
    for (let place = 0; place < faults.length; place++) {
      const valueEnd = (place === 0 ? records.valueEnds : records.valueStarts)[index];
      this.reject(faults[place], offset, records.bytes.subarray(records.valueStarts[index], valueEnd), nowMs);
    }
  }

  /** Returns why the event is invalid, if it is. */
  private routeEvent(
    records: RecordBatch,
    index: number,
    start: number,
    end: number,
    nowMs: number,
  ): string | undefined {
    const { batch } = this;
    const recordTimeMs = records.timestampsMs[index];
    const arrivalMs = recordTimeMs < 0 ? nowMs : Math.min(recordTimeMs, nowMs);
    const fault = this.validator.decode(ROW, start, end, recordTimeMs, arrivalMs);
    if (fault !== undefined) return fault;
    this.validEvents++;
    // Capped by arrival, so that one clock that runs ahead cannot make everyone else's events late.
    this.streamTimeMs = Math.max(this.streamTimeMs, Math.min(batch.timesMs[ROW], arrivalMs));
    batch.streamTimesMs[ROW] = this.streamTimeMs;
    batch.offsets[ROW] = records.offsets[index];
    this.milestones.pass(batch.offsets[ROW], batch.timesMs[ROW]);
    if (this.validator.passes(ROW)) this.pack(ROW);
    else this.filtered++;
    return undefined;
  }

  /** An event without a visitor goes by its id, so that its repeats meet. Without that too, any partition will do. */
  private partitionOf(row: number): number {
    const { visitors, ids, packers } = this;
    if (!visitors.isNull(row))
      return partitionOfVisitor(visitors.text, visitors.starts[row], visitors.ends[row], packers.length);
    return (ids === undefined || ids.isNull(row) ? this.batch.offsets[row] : laneOfId(ids, row)) % packers.length;
  }

  private pack(row: number): void {
    const partition = this.partitionOf(row);
    const packer = this.packers[partition];
    const bytesBefore = packer.byteLength;
    packer.add(row);
    this.pendingBytes += packer.byteLength - bytesBefore;
    if (packer.count < this.eventsPerRecord && packer.byteLength < this.fullRecordBytes) return;
    if (packer.byteLength > this.maxRecordBytes) {
      // Alone it fits, or it would not be valid.
      this.routed.shuffle[partition].push({ value: packer.take(bytesBefore) });
      packer.add(row);
    }
    this.routed.shuffle[partition].push({ value: packer.take() });
  }

  private reject(detail: string, offset: number, event: Buffer, nowMs: number): void {
    const reject: Reject = {
      reason: 'invalid',
      detail: storableDetail(detail),
      table_name: null,
      source_topic: this.source.topic,
      source_partition: this.source.partition,
      source_offset: offset,
      rejected_at: new Date(nowMs).toISOString(),
    };
    this.invalid.push(reject);
    const record = rejectRecord(reject, event, this.rules.maxBatchBytes.rejects);
    this.routed.rejects.push(record);
    this.pendingBytes += record.value.length + reject.detail.length + REJECT_OVERHEAD_BYTES;
  }

  private nothingRouted(): Routed {
    return { shuffle: this.packers.map(() => []), rejects: [] };
  }
}

function rowsPerEvent(plan: Plan): number {
  return operatorsOf(plan).reduce((rows, { timing }) => rows + timing.rowsPerEvent, 1);
}

/** One record, or more if the details are long. */
function rejectsMessages(rejects: readonly Reject[]): OutgoingRecord[] {
  const value = encodeMessage({ kind: 'rejects', rejects });
  if (value.length <= FULL_RECORD_BYTES) return [{ value }];
  const half = rejects.length >> 1;
  return [rejects.slice(0, half), rejects.slice(half)].flatMap(rejectsMessages);
}
