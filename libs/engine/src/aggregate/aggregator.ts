import type { UserCode } from '@windrow/code';
import { BATCH_CAPACITY, type Column, EventBatch, type TextColumn } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import { operatorsOf } from '@windrow/operators';
import {
  type CommitTerms,
  type Flush,
  generationOf,
  type KeyedState,
  type Plan,
  type Selector,
  type Table,
} from '@windrow/plan';
import type { TaskState } from '@windrow/state';
import {
  type Change,
  internalTopics,
  maxRecordBytes,
  type Progress,
  type Reject,
  type RowChange,
  summaryJson,
  type TableCounts,
} from '@windrow/topics';
import { decodeShuffleRecord, type Events, type Revision } from '../shuffle';
import { TableLimits, type Verdict } from '../table-limits';
import type { WriteRules } from '../write-rules';
import { keepCargo } from './cargo';
import { cutRow } from './cut-row';
import { Duplicates } from './duplicates';
import { type Counts, Ledger } from './ledger';
import { Requests, type StoredRequests } from './requests';
import { SummaryChunks } from './summary-chunks';
import type { Sweep, Sweeper } from './sweep';
import { type StoredWatermark, Watermark } from './watermark';

/** What an aggregator keeps in the checkpoint, beside its tables' state. */
export interface Snapshot extends Counts, StoredRequests {
  /** Of the last commit record in the summary topic. */
  readonly sequence: number;
  readonly watermark: StoredWatermark;
  readonly sweep?: Sweep;
  readonly isHalted?: true;
}

/** Among the rejects that wait for a commit, this much of their events counts as one more. */
const BYTES_PER_REJECT = 4096;
/** At most what a record of the changelog holds beside a visitor in its key: a row's key, or a page of ids. */
const BESIDE_VISITOR_BYTES = 4096;
const ALL_ROWS = Int32Array.from({ length: BATCH_CAPACITY }, (_, row) => row);

/** The aggregate stage's computing: feeds one partition of the shuffle to the tables. */
export class Aggregator {
  readonly watermark: Watermark;
  readonly ledger: Ledger;
  readonly requests: Requests;
  /** One for each operator, in the plan's order. */
  readonly tables: readonly { readonly name: string; readonly selector: Selector; readonly table: Table }[];
  readonly states: readonly KeyedState[];
  sequence: number;
  /** Whether anything worth a commit has come since the last flush. */
  isDirty = false;
  /** Between the two revisions of a change of `partitions`. */
  isHalted: true | undefined;
  /** Since the last flush: the events taken in, and how far the input has moved. */
  intake = { events: 0, offsets: 0 };
  readonly plan: Plan;
  readonly revision: number;
  private readonly generation: number;
  private readonly batch: EventBatch;
  private readonly columns: readonly Column[];
  private readonly duplicates: Duplicates | undefined;
  private readonly selected = new Int32Array(BATCH_CAPACITY);
  private readonly limits: TableLimits;
  private readonly maxVisitorBytes: number;
  private readonly summary = new SummaryChunks();
  /** When the last record was taken in. */
  private consumedAtMs = 0;

  constructor(
    deployment: Revision['deployment'],
    private readonly state: TaskState<unknown>,
    snapshot: Snapshot | undefined,
    private readonly sweeper: Sweeper,
    private readonly rules: WriteRules,
    private readonly code?: UserCode,
  ) {
    const { plan, revision, inputs } = deployment;
    this.plan = plan;
    this.revision = revision;
    this.generation = generationOf(deployment);
    this.isHalted = snapshot?.isHalted;
    this.batch = new EventBatch(plan.fields.filter(({ name }) => plan.shuffledFields.includes(name)));
    this.columns = plan.shuffledFields.map((name) => this.batch.column(name));
    this.limits = new TableLimits(plan, this.batch, rules.maxBatchBytes.summary);
    this.maxVisitorBytes = maxRecordBytes(rules.maxBatchBytes.changelog) - BESIDE_VISITOR_BYTES;
    this.tables = operatorsOf(plan).map((operator, index) => {
      return {
        name: operator.name,
        selector: this.limits.selectors[index],
        table: operator.bind(this.batch, state, code),
      };
    });
    this.duplicates = plan.input.id && new Duplicates(plan.input.visitor, plan.input.id, this.batch, state);
    this.states = this.tables.flatMap(({ table }) => table.states).concat(this.duplicates?.ids ?? []);
    this.watermark = new Watermark(plan.input, snapshot?.watermark);
    this.watermark.expect(inputs);
    this.requests = new Requests(this.watermark, snapshot, plan.rebuild?.cutRevision === revision);
    const onReject = (row: Reject): void => this.emit({ op: 'reject', row });
    this.ledger = new Ledger(plan, this.batch, snapshot, rules.maxBatchBytes.rejects, onReject);
    this.sequence = snapshot?.sequence ?? 0;
  }

  get pendingRejects(): number {
    return this.summary.records + Math.floor(this.ledger.waitingBytes / BYTES_PER_REJECT);
  }

  /** A new revision is not taken in but returned, for another aggregator to go on from. */
  consume(record: Buffer, nowMs: number): Revision | undefined {
    const message = decodeShuffleRecord(record, this.batch, this.columns, this.sweeper.selects);
    this.consumedAtMs = nowMs;
    if (this.isHalted) {
      // The next revision is for the tasks of the new changelog. Those of the old one stay as they are until they are closed.
      return message.kind === 'revision' && generationOf(message.deployment) === this.generation ? message : undefined;
    }
    if (this.sweeper.phase === 'later-pass' && message.kind !== 'events') return undefined;
    this.isDirty ||= message.kind !== 'mark';
    switch (message.kind) {
      case 'revision':
        return message;
      case 'events':
        this.addEvents(message, nowMs);
        break;
      case 'mark':
        this.intake.offsets += message.nextOffset - (message.fromOffset ?? message.nextOffset);
        this.ledger.events.filtered += message.filtered;
        if (message.filledFields) this.ledger.noteFilled(message.filledFields);
        if (this.watermark.isOfAnotherTopic(message)) this.requests.resetWrittenOffset(message.source);
        if (this.watermark.advance(message)) this.isDirty = true;
        break;
      case 'rejects':
        this.ledger.events.invalid += message.rejects.length;
        for (const row of message.rejects) this.emit({ op: 'reject', row });
        break;
      case 'inputs':
        this.watermark.expectOnly(message.inputs);
        break;
      case 'cargo':
        if (message.revision === this.revision) keepCargo(message, this.state);
        break;
      case 'drain':
        this.requests.add(message);
        break;
      case 'forget':
        if ((message.generation ?? 0) === this.generation) this.requests.add(message);
    }
    return undefined;
  }

  /** Puts a record in the next commit's summary. */
  emit(change: Change): void {
    this.summary.add(summaryJson(change));
  }

  /**
   * Flushes every changed entry, and yields the summary topic's records in chunks of about `chunkSize`. A chunk never
   * ends between the rows of a merge.
   */
  *flush(
    terms: CommitTerms,
    chunkSize: number,
    partition: number,
  ): Iterable<{ changes: OutgoingRecord[]; isLast: boolean }> {
    const { summary } = this;
    this.isDirty = false;
    this.intake = { events: 0, offsets: 0 };
    const maxBytes = maxRecordBytes(this.rules.maxBatchBytes.summary);
    const ended = (): { changes: OutgoingRecord[]; isLast: boolean }[] =>
      summary.takeEnded().map((changes) => ({ changes, isLast: false }));
    const flush: Flush = {
      ...terms,
      emit: (change: RowChange | Buffer) => {
        const record = change instanceof Uint8Array ? change : summaryJson(change);
        // A character takes three bytes at most.
        const fits = 3 * record.length <= maxBytes || Buffer.byteLength(record) <= maxBytes;
        summary.add(fits ? record : this.cutToFit(record, partition));
      },
      note: (table, detail, record) =>
        this.listRow(table, detail, (JSON.parse(String(record)) as RowChange).row, partition),
      allowSplit: () => summary.endIfFull(),
      suppress: () => (this.requests.hasSuppressedRows = true),
    };
    for (const keyed of this.states) {
      for (const slot of keyed.map.changedSlots) {
        summary.endIfFull(chunkSize);
        if (summary.hasEnded) yield* ended();
        keyed.flush(slot, flush);
      }
    }
    for (const change of this.tables.flatMap(({ table }) => [...(table.increments?.() ?? [])])) {
      summary.endIfFull(chunkSize);
      if (summary.hasEnded) yield* ended();
      flush.emit(change);
    }
    if (!this.requests.hasSuppressedRows && this.sweeper.phase === 'none') this.requests.completeDrains();
    yield* ended();
    summary.end();
    yield { changes: summary.takeEnded()[0], isLast: true };
  }

  get snapshot(): Snapshot {
    const { ledger, watermark, sequence, requests, sweeper, isHalted } = this;
    return {
      ...ledger.counts,
      watermark: watermark.stored,
      sequence,
      ...requests.stored,
      sweep: sweeper.current,
      isHalted,
    };
  }

  /** There is none during a sweep, when visitors stand at different points of the input. */
  get progress(): Progress | undefined {
    if (this.sweeper.phase !== 'none') return undefined;
    const { timeMs, current: inputs } = this.watermark;
    // Not the watermark itself: after a jump, expiry takes several commits.
    const { firedThroughMs } = this.state;
    return {
      revision: this.revision,
      events: this.ledger.events,
      tables: Object.fromEntries(
        this.tables.map(({ name, table }) => {
          const completeUntilMs = firedThroughMs === 0 ? null : table.completeUntilMs(firedThroughMs);
          return [name, { ...(this.ledger.tables.get(name) as TableCounts), completeUntilMs }];
        }),
      ),
      emptyFields: this.ledger.counts.emptyFields,
      watermarkMs: timeMs || null,
      inputs: inputs.map(({ topic, partition, topicId, nextOffset, streamTimeMs, freshAtMs, idle }) => {
        const writtenOffset = this.requests.writtenOffsetOf({ topic, partition });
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

  private cutToFit(whole: Buffer | string, partition: number): string {
    const { record, table, key, detail } = cutRow(whole, this.plan, this.rules.maxBatchBytes.summary);
    this.listRow(table, detail, key, partition);
    return record;
  }

  /** No event is to blame, so the reject names the summary topic as its source, and has the row's key as its event. */
  private listRow(table: string, detail: string, key: object, partition: number): void {
    const source = { topic: internalTopics(this.plan.name, 1).summary.topic, partition };
    const event = Buffer.from(JSON.stringify(key));
    this.ledger.list({ reason: 'invalid', detail, table_name: table }, source, 0, event, this.consumedAtMs);
  }

  private addEvents({ source, longestBytes }: Events, nowMs: number): void {
    const { batch } = this;
    const { current: sweep, phase } = this.sweeper;
    this.ledger.beginBatch();
    this.code?.calls.readFrom(source);
    let rows: Int32Array = ALL_ROWS.subarray(0, batch.count);
    if (longestBytes > this.maxVisitorBytes) rows = rows.filter((row) => this.admitVisitor(row, source, nowMs));
    const watermarkMs = sweep && phase === 'later-pass' ? sweep.watermarkMs : this.watermark.timeMs;
    // Windows behind the watermark have left the store, and must not be begun again from nothing.
    for (let row = 0; row < batch.count; row++)
      batch.streamTimesMs[row] = Math.max(batch.streamTimesMs[row], watermarkMs);
    const accepted = this.duplicates?.dropRepeats(rows) ?? rows;
    this.intake.events += rows.length;
    this.ledger.events.accepted += accepted.length;
    this.ledger.events.duplicate += rows.length - accepted.length;
    const verdicts = longestBytes > this.limits.harmlessBytes ? this.judge(accepted) : undefined;
    for (const { name, selector, table } of this.tables) {
      let selected = 0;
      for (const row of accepted) if (selector.selects(row)) this.selected[selected++] = row;
      const rejections = this.ledger.offer(name, selected, accepted.length - selected, source, nowMs);
      let taken: Int32Array = this.selected.subarray(0, selected);
      if (verdicts !== undefined) {
        taken = taken.filter((row) => {
          const rejection = verdicts.get(row)?.rejections.find((it) => it.table === name);
          if (rejection !== undefined) rejections.overLimit(row, rejection.detail);
          return rejection === undefined;
        });
      }
      table.add(taken, rejections);
      if (table.playedRoles) this.ledger.notePlayed(name, table.playedRoles);
    }
  }

  /** Finds the events that are too large for some table, by row. Undefined if there are none. */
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
