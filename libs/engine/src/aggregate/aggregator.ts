import type { JsonRow } from '@windrow/aggregates';
import { BATCH_CAPACITY, type Column, EventBatch, toJson } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import type { Plan, TablePlan } from '@windrow/pipeline';
import type { TaskState } from '@windrow/state';
import {
  type EventCounts,
  type Progress,
  type Reject,
  rejectRecord,
  summaryJson,
  type TableCounts,
} from '@windrow/topics';
import { completeUntilMs } from '@windrow/windows';
import { RowKey } from '../row-key';
import { decodeShuffleRecord, type InputOffset } from '../shuffle';
import { type Deployment, partitionName } from '../task';
import { Duplicates } from './duplicates';
import { FixedTable } from './fixed-table';
import type { Keeper, Settling, Table } from './keeper';
import { SESSION_TIMER_MS, SessionTable } from './session-table';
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

interface BoundTable {
  readonly key: RowKey;
  readonly table: Table;
  readonly counts: TableCounts;
}

const MAX_PENDING_DRAINS = 16;
const ALL_ROWS = Int32Array.from({ length: BATCH_CAPACITY }, (_, row) => row);

/** The aggregate stage's computing: feeds one partition of the shuffle to the tables, and accounts for each event. */
export class Aggregator {
  readonly watermark: Watermark;
  readonly tables: readonly BoundTable[];
  isHoldingRows: boolean;
  private readonly plan: Plan;
  private readonly batch: EventBatch;
  private readonly columns: readonly Column[];
  private readonly events: EventCounts;
  private drains: Memory['drains'];
  private writtenOffsets: Memory['writtenOffsets'];
  private readonly keepers: readonly Keeper[];
  private readonly duplicates: Duplicates | undefined;
  private readonly selected = new Int32Array(BATCH_CAPACITY);
  /** Records for the summary topic, and for the rejects topic, that wait for the next commit. */
  private readonly summary: OutgoingRecord[] = [];
  readonly lateEvents: OutgoingRecord[] = [];

  constructor(
    { plan, inputs }: Deployment,
    private readonly state: TaskState<unknown>,
    memory: Memory | undefined,
  ) {
    this.plan = plan;
    this.batch = new EventBatch(plan.fields.filter(({ name }) => plan.shuffledFields.includes(name)));
    this.columns = plan.shuffledFields.map((name) => this.batch.column(name));
    const counts = new Map(Object.entries(memory?.tables ?? {}));
    this.tables = plan.tables.map((table) => this.bind(table, counts.get(table.name)));
    this.duplicates = plan.input.id && new Duplicates(plan.input.visitor, plan.input.id, this.batch, state);
    this.keepers = [
      ...this.tables.flatMap(({ table }) => [table, ...table.companions]),
      ...(this.duplicates ? [this.duplicates.ids] : []),
    ];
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
    for (const keeper of this.keepers) {
      for (const slot of keeper.state.changedSlots) {
        if (summary.length >= chunkSize) yield { changes: summary.splice(0), isLast: false };
        keeper.settle(slot, settling);
      }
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
    const tables = Object.fromEntries(this.tables.map(({ key, counts }) => [key.table.name, counts]));
    return { events, tables, watermark: this.watermark.stored, drains, isHoldingRows, writtenOffsets };
  }

  get progress(): Progress {
    const { timeMs, inputs } = this.watermark.stored;
    return {
      events: this.events,
      tables: Object.fromEntries(
        this.tables.map(({ key, counts }) => [
          key.table.name,
          { ...counts, completeUntilMs: this.completeUntil(key.table) },
        ]),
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
    for (const { key, table, counts } of this.tables) {
      let selected = 0;
      for (const row of accepted) if (key.selects(row)) this.selected[selected++] = row;
      counts.skipped += accepted.length - selected;
      counts.counted += selected;
      table.add(this.selected.subarray(0, selected), (row, lateByMs) => {
        counts.counted--;
        counts.late++;
        this.rejectLate(row, key.table.name, lateByMs, source, nowMs);
      });
    }
  }

  private rejectLate(row: number, table: string, lateByMs: number, source: TopicPartition, nowMs: number): void {
    const { batch, plan } = this;
    const [time, streamTime] = [batch.timesMs[row], batch.streamTimesMs[row]].map((ms) => new Date(ms).toISOString());
    const reject: Reject = {
      reason: 'late',
      detail: `The event is late by ${lateByMs} ms: its time is ${time}, and stream time was ${streamTime}.`,
      table_name: table,
      source_topic: source.topic,
      source_partition: source.partition,
      source_offset: batch.offsets[row],
      rejected_at: new Date(nowMs).toISOString(),
    };
    // The original bytes stayed behind in the input, so this has the fields that came through the shuffle.
    const event: JsonRow = { [plan.input.time]: time };
    for (const { name, type } of plan.fields) {
      if (plan.shuffledFields.includes(name)) event[name] = toJson(type, batch.column(name).get(row));
    }
    this.summary.push({ value: summaryJson({ op: 'reject', row: reject }) });
    this.lateEvents.push(rejectRecord(reject, Buffer.from(JSON.stringify(event))));
  }

  /** By the timers that have fired, not by the watermark: after a jump, expiry takes several commits. */
  private completeUntil({ window }: TablePlan): number | null {
    const { firedThroughMs } = this.state;
    if (firedThroughMs === 0) return null;
    return completeUntilMs(
      window,
      firedThroughMs - (window.kind === 'session' ? firedThroughMs % SESSION_TIMER_MS : 0),
    );
  }

  private bind(plan: TablePlan, counts: TableCounts = { counted: 0, late: 0, skipped: 0 }): BoundTable {
    const { batch, state } = this;
    const key = new RowKey(plan, batch);
    const table =
      plan.window.kind === 'session'
        ? new SessionTable(key, plan.window, batch, state)
        : new FixedTable(key, plan.window, batch, batch.column(this.plan.input.visitor), state);
    return { key, table, counts };
  }
}
