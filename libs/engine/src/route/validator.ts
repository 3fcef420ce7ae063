import type { StepRunner } from '@windrow/code';
import type { Column, EventBatch } from '@windrow/events';
import { EventDecoder, type LookupTables, MAX_FIELDS_BYTES, sourcesOf } from '@windrow/fields';
import { operatorsOf } from '@windrow/operators';
import { CODE, type Plan, type Selector } from '@windrow/plan';
import { compilePredicate, type RowTest } from '@windrow/predicates';
import { maxRecordBytes } from '@windrow/topics';
import { NEWEST_FORMAT } from '../formats';
import { FIELD_FRAMING_BYTES, packedBytesAtMost, RECORD_FRAMING_BYTES } from '../shuffle';
import { TableLimits, type TableRejection } from '../table-limits';
import type { WriteRules } from '../write-rules';
import { type OutputChecks, stepRunnerFor } from './step-rules';

/** For those who check events before they are sent: they turn away only what no pipeline of this plan could count. */
const WIDEST_RULES: WriteRules = {
  format: NEWEST_FORMAT,
  maxBatchBytes: { shuffle: Infinity, changelog: Infinity, summary: Infinity, rejects: Infinity },
};

export interface LoneRecord {
  readonly topic: string;
  readonly key?: Uint8Array | null;
  readonly headers?: Readonly<Record<string, string>>;
}

/** Every rule by which a pipeline finds an event invalid. The route stage and the collector share it, so they agree. */
export class Validator {
  /** Whether a valid row gets through `input.where`. */
  readonly passes: RowTest;
  readonly decoder: EventDecoder;
  /** Present if user code comes before the fields. */
  readonly steps: StepRunner | undefined;
  private readonly topic: string;
  private readonly lacksSteps: boolean;
  private readonly limits: TableLimits;
  private readonly occasionalReaders: readonly Selector[];
  private readonly shuffled: readonly Column[];
  /** A record's key, or its envelope, may be longer than the event. */
  private readonly readsBeyondEvent: boolean;
  /** Which tables select an event is then unknown, and so is whether it is too large for them all. */
  private readonly lacksLookups: boolean;
  private readonly maxPackedBytes: number;
  /** Values of up to this length break no limit. */
  private readonly harmlessBytes: number;

  constructor(
    plan: Plan,
    private readonly batch: EventBatch,
    private readonly rules = WIDEST_RULES,
    lookups?: LookupTables,
    outputs: OutputChecks = new Map(),
  ) {
    this.steps = plan.steps && plan[CODE] && stepRunnerFor(plan, plan[CODE], batch.text, outputs);
    this.lacksSteps = plan.steps !== undefined && this.steps === undefined;
    this.topic = plan.input.topics[0];
    const deferred = operatorsOf(plan).flatMap(({ deferredFields = [] }) => deferredFields);
    this.decoder = new EventDecoder(plan.input, plan.fields, batch, deferred, lookups);
    this.lacksLookups = lookups === undefined && plan.lookups !== undefined;
    this.decoder.record = { topic: this.topic, headers: () => ({}) };
    this.readsBeyondEvent = plan.fields.flatMap(sourcesOf).some((source) => typeof source !== 'string');
    this.passes = compilePredicate(plan.input.where, batch);
    this.limits = new TableLimits(plan, batch, rules.maxBatchBytes.summary);
    this.occasionalReaders = this.limits.selectors.filter((selector) => 'needsOccasionalFields' in selector);
    this.shuffled = plan.shuffledFields.map((name) => batch.column(name));
    this.maxPackedBytes = Math.min(MAX_FIELDS_BYTES, maxRecordBytes(rules.maxBatchBytes.shuffle));
    this.harmlessBytes = Math.min(
      this.limits.harmlessBytes,
      (this.maxPackedBytes - RECORD_FRAMING_BYTES) / this.shuffled.length - FIELD_FRAMING_BYTES,
    );
  }

  /** Fills `row` as `EventDecoder.decode` does. Returns why the event is invalid, if it is. */
  decode(row: number, start: number, end: number, recordTimeMs: number, arrivalMs: number): string | undefined {
    const textBytes = this.batch.text.length;
    const fault = this.decoder.decode(row, start, end, recordTimeMs, arrivalMs);
    if (fault !== undefined || this.lacksLookups) return fault;
    if (this.needsOccasionalFields(row)) this.decoder.deriveDeferred(row);
    // Every value lies in the event or in what decoding added, so a small event needs no closer look.
    const longestBytes = this.readsBeyondEvent ? Infinity : Math.max(end - start, this.batch.text.length - textBytes);
    return longestBytes > this.harmlessBytes ? this.oversize(row) : undefined;
  }

  /**
   * For those who check one record at a time: decodes each of its events into row 0 in turn, and calls `visit` with why
   * it is invalid, if it is.
   */
  decodeAlone(
    value: Uint8Array,
    recordTimeMs: number,
    arrivalMs: number,
    visit: (fault: string | undefined) => void,
    record?: LoneRecord,
  ): void {
    const { batch, decoder } = this;
    batch.clear();
    const end = batch.text.raw(value).length;
    if (record !== undefined) {
      const { topic, key, headers = {} } = record;
      decoder.record = { topic, key: key ? [end, batch.text.raw(key).length] : undefined, headers: () => headers };
    }
    // Only the steps know what a record may hold.
    if (this.lacksSteps) return visit(undefined);
    if (this.steps === undefined && decoder.splitter === undefined)
      return visit(this.decode(0, 0, end, recordTimeMs, arrivalMs));
    const outcome = this.steps?.run(record?.topic ?? this.topic, 0, 0, end);
    for (const fault of outcome?.faults ?? []) visit(fault);
    const events = outcome?.events ?? decoder.splitter?.split(0, end) ?? [[0, end]];
    if (typeof events === 'string') return visit(events);
    const { length } = batch.text;
    for (const [start, stop] of events) {
      batch.text.length = length;
      visit(this.decode(0, start, stop, recordTimeMs, arrivalMs));
    }
  }

  /** The tables that will reject a valid row, while others count it. */
  rejections(row: number): readonly TableRejection[] {
    const verdict = this.limits.judge(row);
    return verdict !== undefined && this.passes(row) ? verdict.rejections : [];
  }

  private needsOccasionalFields(row: number): boolean {
    for (const selector of this.occasionalReaders) if (selector.needsOccasionalFields?.(row)) return true;
    return false;
  }

  private oversize(row: number): string | undefined {
    const verdict = this.limits.judge(row);
    // In format 1 the aggregate task may be of a build that checks nothing, so no table can reject an event for itself.
    const isForNone = verdict !== undefined && (!verdict.isTaken || this.rules.format < 2);
    const fault = isForNone ? verdict.rejections[0].detail : this.oversizeForShuffle(row);
    return fault !== undefined && this.passes(row) ? fault : undefined;
  }

  private oversizeForShuffle(row: number): string | undefined {
    const bytes = packedBytesAtMost(this.shuffled, row);
    if (bytes <= this.maxPackedBytes) return undefined;
    const origin = this.maxPackedBytes < MAX_FIELDS_BYTES ? ", set by the shuffle topic's max.message.bytes" : '';
    return `The fields that tables read take ${bytes} bytes together; the limit is ${this.maxPackedBytes}${origin}.`;
  }
}
