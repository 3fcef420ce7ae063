import type { JsonRow } from '@windrow/aggregates';
import { BATCH_CAPACITY, type Column, EventBatch, toJson } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import type { TaskState } from '@windrow/state';
import {
  type EventCounts,
  type Progress,
  type Reject,
  rejectRecord,
  summaryJson,
  type TableCounts,
} from '@windrow/topics';
import { isoTime } from '../iso-time';
import { decodeShuffleRecord, type InputOffset } from '../shuffle';
import { type Deployment, partitionName } from '../task';
import { bindPlan } from './bind-plan';
import type { Duplicates } from './duplicates';
import type { Settling, Table } from './table';
import { type StoredWatermark, Watermark } from './watermark';

/** What an aggregator remembers beside its tables. */
export interface Memory {
  readonly events: EventCounts;
  readonly tables: Record<string, TableCounts>;
  readonly watermark: StoredWatermark;
  /** Drains that were asked for, and not yet done. */
  readonly drains: readonly (readonly InputOffset[])[];
  /** Whether the store may have rows that `write: final` has kept from Postgres. */
  readonly isHoldingRows: boolean;
  /** By input partition: how far the input had been taken in when last no row was held back. */
  readonly writtenOffsets: Readonly<Record<string, number | null>>;
}

const MAX_PENDING_DRAINS = 16;
const ALL_ROWS = Int32Array.from({ length: BATCH_CAPACITY }, (_, row) => row);

/** The aggregate stage's computing: feeds one partition of the shuffle to the tables, and accounts for each event. */
export class Aggregator {
  readonly watermark: Watermark;
  readonly tables: readonly Table[];
  isHoldingRows: boolean;
  private readonly plan: Plan;
  private readonly batch: EventBatch;
  private readonly columns: readonly Column[];
  private readonly events: EventCounts;
  private readonly counts: ReadonlyMap<string, TableCounts>;
  private drains: Memory['drains'];
  private writtenOffsets: Memory['writtenOffsets'];
  private readonly duplicates: Duplicates | undefined;
  private readonly selected = new Int32Array(BATCH_CAPACITY);
  /** Records for the summary topic, and for the rejects topic, that wait for the next commit. */
  private readonly summary: OutgoingRecord[] = [];
  readonly refusedEvents: OutgoingRecord[] = [];

  constructor(
    { plan, inputs }: Deployment,
    private readonly state: TaskState<unknown>,
    memory: Memory | undefined,
  ) {
    this.plan = plan;
    this.batch = new EventBatch(plan.fields.filter(({ name }) => plan.shuffledFields.includes(name)));
    this.columns = plan.shuffledFields.map((name) => this.batch.column(name));
    ({ tables: this.tables, duplicates: this.duplicates } = bindPlan(plan, this.batch, state));
    const stored = new Map(Object.entries(memory?.tables ?? {}));
    this.counts = new Map(
      this.tables.map(({ name }) => [name, stored.get(name) ?? { counted: 0, late: 0, skipped: 0 }]),
    );
    this.watermark = new Watermark(inputs, plan.input.idleAfterMs, memory?.watermark);
    this.events = memory?.events ?? { accepted: 0, filtered: 0, invalid: 0, duplicate: 0 };
    this.drains = memory?.drains ?? [];
    this.isHoldingRows = memory?.isHoldingRows ?? false;
    this.writtenOffsets = memory?.writtenOffsets ?? {};
  }

  get pendingRejects(): number {
    return this.summary.length;
  }

  get isDrainDue(): boolean {
    return this.drains.some((targets) => this.watermark.hasReached(targets));
  }

  consume(record: Buffer, nowMs: number): void {
    const message = decodeShuffleRecord(record, this.batch, this.columns);
    switch (message.kind) {
      case 'events':
        return this.addEvents(message.source, nowMs);
      case 'mark':
        this.events.filtered += message.filtered;
        return this.watermark.advance(message);
      case 'rejects':
        this.events.invalid += message.rejects.length;
        for (const row of message.rejects) this.summary.push({ value: summaryJson({ op: 'reject', row }) });
        return;
      case 'inputs':
        return this.watermark.expect(message.inputs);
      case 'drain':
        this.drains = [...this.drains, message.targets].slice(-MAX_PENDING_DRAINS);
    }
  }

  /**
   * Decides what a commit writes. With `release`, that includes the changed rows that `write: final` would hold.
   * The summary records come in chunks of about `chunkSize`, which never part one entry's rows.
   */
  *settle(release: boolean, chunkSize: number): Iterable<{ changes: OutgoingRecord[]; isLast: boolean }> {
    const { summary } = this;
    const settling: Settling = {
      watermarkMs: this.watermark.timeMs,
      release,
      write: (change) => summary.push({ value: summaryJson(change) }),
      holdBack: () => (this.isHoldingRows = true),
    };
    for (const keeper of [
      ...this.tables.flatMap((table) => table.keepers),
      ...(this.duplicates ? [this.duplicates.ids] : []),
    ]) {
      for (const slot of keeper.state.changedSlots) {
        if (summary.length >= chunkSize) yield { changes: summary.splice(0), isLast: false };
        keeper.settle(slot, settling);
      }
    }
    for (const change of this.tables.flatMap((table) => [...(table.increments?.() ?? [])])) {
      if (summary.length >= chunkSize) yield { changes: summary.splice(0), isLast: false };
      settling.write(change);
    }
    if (!this.isHoldingRows) {
      const { inputs } = this.watermark.stored;
      this.writtenOffsets = Object.fromEntries(inputs.map((input) => [partitionName(input), input.nextOffset]));
      this.drains = this.drains.filter((targets) => !this.watermark.hasReached(targets));
    }
    yield { changes: summary.splice(0), isLast: true };
  }

  get memory(): Memory {
    const { events, drains, isHoldingRows, writtenOffsets } = this;
    const tables = Object.fromEntries(this.counts);
    return { events, tables, watermark: this.watermark.stored, drains, isHoldingRows, writtenOffsets };
  }

  get progress(): Progress {
    const { timeMs, inputs } = this.watermark.stored;
    // Not the watermark itself: after a jump, expiry takes several commits.
    const { firedThroughMs } = this.state;
    return {
      events: this.events,
      tables: Object.fromEntries(
        this.tables.map((table) => {
          const completeUntilMs = firedThroughMs === 0 ? null : table.completeUntilMs(firedThroughMs);
          return [table.name, { ...(this.counts.get(table.name) as TableCounts), completeUntilMs }];
        }),
      ),
      watermarkMs: timeMs || null,
      inputs: inputs.map(({ topic, partition, nextOffset, streamTimeMs, idle }) => {
        const writtenOffset = this.writtenOffsets[partitionName({ topic, partition })] ?? null;
        return { topic, partition, nextOffset, writtenOffset, streamTimeMs: streamTimeMs || null, idle };
      }),
    };
  }

  private addEvents(source: TopicPartition, nowMs: number): void {
    const { count, streamTimesMs } = this.batch;
    // Windows behind the watermark have left the store, and must not be begun again from nothing.
    for (let row = 0; row < count; row++) streamTimesMs[row] = Math.max(streamTimesMs[row], this.watermark.timeMs);
    const accepted = this.duplicates?.firstComers() ?? ALL_ROWS.subarray(0, count);
    this.events.accepted += accepted.length;
    this.events.duplicate += count - accepted.length;
    for (const table of this.tables) {
      const counts = this.counts.get(table.name) as TableCounts;
      let selected = 0;
      for (const row of accepted) if (table.selects(row)) this.selected[selected++] = row;
      counts.skipped += accepted.length - selected;
      counts.counted += selected;
      const refuse = (row: number, reason: Reject['reason'], detail: string): void => {
        counts.counted--;
        counts[reason === 'late' ? 'late' : 'skipped']++;
        this.reject(row, { reason, detail, table_name: table.name }, source, nowMs);
      };
      table.add(this.selected.subarray(0, selected), {
        late: (row, lateByMs) => {
          const [time, streamTime] = [this.batch.timesMs[row], streamTimesMs[row]].map(isoTime);
          refuse(
            row,
            'late',
            `The event is late by ${lateByMs} ms: its time is ${time}, and stream time was ${streamTime}.`,
          );
        },
        overLimit: (row, detail) => refuse(row, 'invalid', detail),
      });
    }
  }

  private reject(
    row: number,
    why: Pick<Reject, 'reason' | 'detail' | 'table_name'>,
    source: TopicPartition,
    nowMs: number,
  ): void {
    const { batch, plan } = this;
    const reject: Reject = {
      ...why,
      source_topic: source.topic,
      source_partition: source.partition,
      source_offset: batch.offsets[row],
      rejected_at: isoTime(nowMs),
    };
    // The original bytes stayed behind in the input, so this has the fields that came through the shuffle.
    const event: JsonRow = { [plan.input.time]: isoTime(batch.timesMs[row]) };
    for (const { name, type } of plan.fields) {
      if (plan.shuffledFields.includes(name)) event[name] = toJson(type, batch.column(name).get(row));
    }
    this.summary.push({ value: summaryJson({ op: 'reject', row: reject }) });
    this.refusedEvents.push(rejectRecord(reject, Buffer.from(JSON.stringify(event))));
  }
}
