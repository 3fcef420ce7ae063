import { BATCH_CAPACITY, type Column, EventBatch, type TextColumn } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import type { TaskState } from '@windrow/state';
import {
  type Change,
  internalTopics,
  maxRecordBytes,
  type Progress,
  type RowChange,
  summaryJson,
  type TableCounts,
} from '@windrow/topics';
import { decodeShuffleRecord, type Events, type Forget, type InputOffset, type Revision } from '../shuffle';
import { TableLimits, type Verdict } from '../table-limits';
import { partitionName } from '../task';
import type { WriteRules } from '../write-rules';
import { bindPlan } from './bind-plan';
import { cutRow } from './cut-row';
import type { Duplicates } from './duplicates';
import { type Counts, Ledger } from './ledger';
import { SummaryChunks } from './summary-chunks';
import { passSelects, type Sweep } from './sweep';
import type { CommitTerms, Keeper, Settling, Table } from './table';
import { type StoredWatermark, Watermark } from './watermark';

/** What an aggregator remembers beside its tables. */
export interface Memory extends Counts {
  /** Of the last commit record in the summary topic. */
  readonly sequence: number;
  readonly watermark: StoredWatermark;
  /** Drains that were asked for, and not yet done. */
  readonly drains: readonly (readonly InputOffset[])[];
  readonly forgets: readonly Forget[];
  /** Whether the store may have rows that `write: final` has kept from Postgres. */
  readonly isHoldingRows: boolean;
  /** By input partition: how far the input had been taken in when last no row was held back. */
  readonly writtenOffsets: Readonly<Record<string, number | null>>;
  readonly sweep?: Sweep;
}

const MAX_PENDING_DRAINS = 16;
const MAX_PENDING_FORGETS = 1000;
/** Among the rejects that wait for a commit, this much of their events counts as one more. */
const BYTES_PER_REJECT = 4096;
/** At most what a record of the changelog holds beside a visitor in its key: a row's key, or a page of ids. */
const BESIDE_VISITOR_BYTES = 4096;
const ALL_ROWS = Int32Array.from({ length: BATCH_CAPACITY }, (_, row) => row);

/** The aggregate stage's computing: feeds one partition of the shuffle to the tables. */
export class Aggregator {
  readonly watermark: Watermark;
  readonly ledger: Ledger;
  readonly tables: readonly Table[];
  readonly keepers: readonly Keeper[];
  sequence: number;
  isHoldingRows: boolean;
  /** Whether anything worth a commit has come since the last `settle`. */
  hasNews = false;
  /** Since the last `settle`: the events taken in, and how far the input has moved. */
  intake = { events: 0, offsets: 0 };
  sweep: Sweep | undefined;
  private forgets: Memory['forgets'];
  readonly plan: Plan;
  readonly revision: number;
  private readonly batch: EventBatch;
  private readonly columns: readonly Column[];
  private drains: Memory['drains'];
  private writtenOffsets: Memory['writtenOffsets'];
  private readonly duplicates: Duplicates | undefined;
  private readonly selected = new Int32Array(BATCH_CAPACITY);
  private readonly limits: TableLimits;
  private readonly maxVisitorBytes: number;
  private readonly summary = new SummaryChunks();
  /** When the last record was taken in. */
  private consumedAtMs = 0;

  constructor(
    { plan, revision, inputs }: Revision['deployment'],
    private readonly state: TaskState<unknown>,
    memory: Memory | undefined,
    private readonly rules: WriteRules,
  ) {
    this.plan = plan;
    this.revision = revision;
    this.batch = new EventBatch(plan.fields.filter(({ name }) => plan.shuffledFields.includes(name)));
    this.columns = plan.shuffledFields.map((name) => this.batch.column(name));
    ({ tables: this.tables, duplicates: this.duplicates } = bindPlan(plan, this.batch, state));
    this.keepers = [
      ...this.tables.flatMap((table) => table.keepers),
      ...(this.duplicates ? [this.duplicates.ids] : []),
    ];
    this.watermark = new Watermark(plan.input, memory?.watermark);
    this.watermark.expect(inputs);
    const names = this.tables.map(({ name }) => name);
    this.ledger = new Ledger(plan, this.batch, names, memory, rules.maxBatchBytes.rejects, (row) =>
      this.tell({ op: 'reject', row }),
    );
    this.limits = new TableLimits(plan, this.batch, rules.maxBatchBytes.summary);
    this.maxVisitorBytes = maxRecordBytes(rules.maxBatchBytes.changelog) - BESIDE_VISITOR_BYTES;
    this.sequence = memory?.sequence ?? 0;
    this.forgets = memory?.forgets ?? [];
    this.drains = memory?.drains ?? [];
    this.isHoldingRows = memory?.isHoldingRows ?? false;
    this.writtenOffsets = memory?.writtenOffsets ?? {};
    this.sweep = memory?.sweep;
  }

  get pendingRejects(): number {
    return this.summary.records + Math.floor(this.ledger.waitingBytes / BYTES_PER_REJECT);
  }

  /** Whether it is in a later pass of a sweep. */
  get isRereading(): boolean {
    return this.sweep !== undefined && this.sweep.pass > 0;
  }

  get isDrainDue(): boolean {
    return this.drains.some((targets) => this.watermark.hasReached(targets));
  }

  get dueForgets(): readonly Forget[] {
    const { forgets } = this;
    return forgets.length > MAX_PENDING_FORGETS
      ? forgets
      : forgets.filter(({ targets }) => this.watermark.hasReached(targets));
  }

  /** A new revision is not taken in but returned, for another aggregator to go on from. */
  consume(record: Buffer, nowMs: number): Revision['deployment'] | undefined {
    const message = decodeShuffleRecord(record, this.batch, this.columns, this.sweep && passSelects(this.sweep));
    this.consumedAtMs = nowMs;
    if (this.isRereading && message.kind !== 'events') return undefined;
    this.hasNews ||= message.kind !== 'mark';
    switch (message.kind) {
      case 'revision':
        return message.deployment;
      case 'events':
        this.addEvents(message, nowMs);
        break;
      case 'mark':
        this.intake.offsets += message.nextOffset - (message.fromOffset ?? message.nextOffset);
        this.ledger.events.filtered += message.filtered;
        if (this.watermark.isOfAnotherTopic(message)) {
          this.writtenOffsets = { ...this.writtenOffsets, [partitionName(message.source)]: null };
        }
        if (this.watermark.advance(message)) this.hasNews = true;
        break;
      case 'rejects':
        this.ledger.events.invalid += message.rejects.length;
        for (const row of message.rejects) this.tell({ op: 'reject', row });
        break;
      case 'inputs':
        this.watermark.expectOnly(message.inputs);
        break;
      case 'drain':
        this.drains = [...this.drains, message.targets].slice(-MAX_PENDING_DRAINS);
        break;
      case 'forget':
        this.forgets = [...this.forgets, message];
    }
    return undefined;
  }

  /** Puts a record in the next commit's summary. */
  tell(change: Change): void {
    this.summary.add(summaryJson(change));
  }

  /** These visitors' state is gone. Has the sink erase their rows. */
  forgot(done: readonly Forget[]): void {
    for (const { request, visitor } of done) this.tell({ op: 'forget', request, visitor });
    this.forgets = this.forgets.filter((forget) => !done.includes(forget));
  }

  /**
   * Decides what a commit writes. The summary records come in chunks of about `chunkSize`, which never part a merge of rows.
   */
  *settle(
    terms: CommitTerms,
    chunkSize: number,
    partition: number,
  ): Iterable<{ changes: OutgoingRecord[]; isLast: boolean }> {
    const { summary } = this;
    this.hasNews = false;
    this.intake = { events: 0, offsets: 0 };
    const maxBytes = maxRecordBytes(this.rules.maxBatchBytes.summary);
    const ended = (): { changes: OutgoingRecord[]; isLast: boolean }[] =>
      summary.takeEnded().map((changes) => ({ changes, isLast: false }));
    const settling: Settling = {
      ...terms,
      write: (change: RowChange | Buffer) => {
        const record = change instanceof Uint8Array ? change : summaryJson(change);
        // A character takes three bytes at most.
        const fits = 3 * record.length <= maxBytes || Buffer.byteLength(record) <= maxBytes;
        summary.add(fits ? record : this.cutToFit(record, partition));
      },
      mayPart: () => summary.endIfFull(),
      holdBack: () => (this.isHoldingRows = true),
    };
    for (const keeper of this.keepers) {
      for (const slot of keeper.state.changedSlots) {
        summary.endIfFull(chunkSize);
        if (summary.hasEnded) yield* ended();
        keeper.settle(slot, settling);
      }
    }
    for (const change of this.tables.flatMap((table) => [...(table.increments?.() ?? [])])) {
      summary.endIfFull(chunkSize);
      if (summary.hasEnded) yield* ended();
      settling.write(change);
    }
    if (!this.isHoldingRows && this.sweep === undefined) {
      const { inputs } = this.watermark.stored;
      this.writtenOffsets = Object.fromEntries(inputs.map((input) => [partitionName(input), input.nextOffset]));
      this.drains = this.drains.filter((targets) => !this.watermark.hasReached(targets));
    }
    yield* ended();
    summary.end();
    yield { changes: summary.takeEnded()[0], isLast: true };
  }

  get memory(): Memory {
    const { sequence, drains, forgets, isHoldingRows, writtenOffsets, sweep } = this;
    return {
      ...this.ledger.counts,
      watermark: this.watermark.stored,
      sequence,
      drains,
      forgets,
      isHoldingRows,
      writtenOffsets,
      sweep,
    };
  }

  /** There is none during a sweep, when visitors stand at different points of the input. */
  get progress(): Progress | undefined {
    if (this.sweep !== undefined) return undefined;
    const { timeMs, current: inputs } = this.watermark;
    // Not the watermark itself: after a jump, expiry takes several commits.
    const { firedThroughMs } = this.state;
    return {
      revision: this.revision,
      events: this.ledger.events,
      tables: Object.fromEntries(
        this.tables.map((table) => {
          const completeUntilMs = firedThroughMs === 0 ? null : table.completeUntilMs(firedThroughMs);
          return [table.name, { ...(this.ledger.tables.get(table.name) as TableCounts), completeUntilMs }];
        }),
      ),
      watermarkMs: timeMs || null,
      inputs: inputs.map(({ topic, partition, topicId, nextOffset, streamTimeMs, freshAtMs, idle }) => {
        const writtenOffset = this.writtenOffsets[partitionName({ topic, partition })] ?? null;
        return {
          topic,
          partition,
          topicId,
          nextOffset,
          writtenOffset,
          streamTimeMs: streamTimeMs || null,
          freshAtMs: freshAtMs || null,
          idle,
        };
      }),
    };
  }

  /** No event is to blame, so the reject names the summary topic as its source, and has the row's key as its event. */
  private cutToFit(whole: Buffer | string, partition: number): string {
    const { record, table, key, detail } = cutRow(whole, this.plan, this.rules.maxBatchBytes.summary);
    const source = { topic: internalTopics(this.plan.name, 1).summary.topic, partition };
    const event = Buffer.from(JSON.stringify(key));
    this.ledger.list({ reason: 'invalid', detail, table_name: table }, source, 0, event, this.consumedAtMs);
    return record;
  }

  private addEvents({ source, longestBytes }: Events, nowMs: number): void {
    const { batch, sweep } = this;
    this.ledger.beginBatch();
    let rows: Int32Array = ALL_ROWS.subarray(0, batch.count);
    if (longestBytes > this.maxVisitorBytes) rows = rows.filter((row) => this.admitVisitor(row, source, nowMs));
    const watermarkMs = sweep && this.isRereading ? sweep.watermarkMs : this.watermark.timeMs;
    // Windows behind the watermark have left the store, and must not be begun again from nothing.
    for (let row = 0; row < batch.count; row++)
      batch.streamTimesMs[row] = Math.max(batch.streamTimesMs[row], watermarkMs);
    const accepted = this.duplicates?.firstComers(rows) ?? rows;
    this.intake.events += rows.length;
    this.ledger.events.accepted += accepted.length;
    this.ledger.events.duplicate += rows.length - accepted.length;
    const verdicts = longestBytes > this.limits.harmlessBytes ? this.judge(accepted) : undefined;
    for (const table of this.tables) {
      let selected = 0;
      for (const row of accepted) if (table.selects(row)) this.selected[selected++] = row;
      const refusals = this.ledger.offer(table.name, selected, accepted.length - selected, source, nowMs);
      let taken: Int32Array = this.selected.subarray(0, selected);
      if (verdicts !== undefined) {
        taken = taken.filter((row) => {
          const refusal = verdicts.get(row)?.refusals.find((it) => it.table === table.name);
          if (refusal !== undefined) refusals.overLimit(row, refusal.detail);
          return refusal === undefined;
        });
      }
      table.add(taken, refusals);
    }
  }

  /** By row, for those that a table refuses. Undefined if there are none. */
  private judge(rows: Int32Array): Map<number, Verdict> | undefined {
    const verdicts = new Map<number, Verdict>();
    for (const row of rows) {
      const verdict = this.limits.judge(row);
      if (verdict !== undefined) verdicts.set(row, verdict);
    }
    return verdicts.size > 0 ? verdicts : undefined;
  }

  /** A visitor is part of keys in the state, and a key cannot be stored in parts. */
  private admitVisitor(row: number, source: TopicPartition, nowMs: number): boolean {
    const { starts, ends } = this.columns[0] as TextColumn;
    const bytes = ends[row] - starts[row];
    if (bytes <= this.maxVisitorBytes) return true;
    const limit = `the limit is ${this.maxVisitorBytes}, set by the changelog topic's max.message.bytes`;
    this.ledger.invalid(row, `The visitor takes ${bytes} bytes; ${limit}.`, source, nowMs);
    return false;
  }
}
