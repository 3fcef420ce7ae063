import type { JsonRow } from '@windrow/aggregates';
import { type EventBatch, isoTime, toJson } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import { operatorsOf } from '@windrow/operators';
import { describeDuration, type Plan, type Rejections } from '@windrow/plan';
import {
  type EventCounts,
  type Progress,
  type Reject,
  rejectRecord,
  storableDetail,
  type TableCounts,
  validEvents,
} from '@windrow/topics';

/** Every table that rejects an event lists a copy of it. Past this much in one commit, copies are cut short. */
const MAX_WAITING_BYTES = 64 << 20;
/** It leaves about 2 KiB for the event. */
const SHORT_RECORD_BYTES = 8 << 10;

export interface Counts {
  readonly events: EventCounts;
  readonly tables: Record<string, TableCounts>;
  readonly emptyFields?: Progress['emptyFields'];
}

/** Accounts for each event that reaches an aggregate task: where it went, and why a table rejected it. */
export class Ledger {
  readonly events: EventCounts;
  readonly tables: ReadonlyMap<string, TableCounts>;
  private readonly emptyFields: Map<string, number>;
  /** What the events in `rejectedEvents` take. */
  waitingBytes = 0;
  /** Records for the rejects topic, which wait for the next commit. */
  private readonly rejectedEvents: OutgoingRecord[] = [];
  /** By row of the batch. */
  private readonly eventJsons = new Map<number, Buffer>();

  constructor(
    private readonly plan: Plan,
    private readonly batch: EventBatch,
    stored: Counts | undefined,
    private readonly maxRejectsBatchBytes: number,
    private readonly onReject: (reject: Reject) => void,
  ) {
    this.events = stored?.events ?? { accepted: 0, filtered: 0, invalid: 0, duplicate: 0 };
    const known = new Map(Object.entries(stored?.tables ?? {}));
    // A table that is new has skipped all that came before it.
    const skipped = this.events.accepted;
    const fresh = { counted: 0, late: 0, skipped, ...(skipped > 0 && { skippedAtFirst: skipped }) };
    this.tables = new Map(operatorsOf(plan).map(({ name }) => [name, known.get(name) ?? { ...fresh }]));
    // A checkpoint of 0.1.0 does not say which fields have had values, so all are watched from here on.
    this.emptyFields = new Map(Object.entries(stored?.emptyFields ?? {}));
    if (stored?.emptyFields === undefined) this.watchFields(plan.fields.map(({ name }) => name));
  }

  get counts(): Counts {
    return {
      events: this.events,
      tables: Object.fromEntries(this.tables),
      emptyFields: Object.fromEntries(this.emptyFields),
    };
  }

  /** Takes these fields to be empty from here on, until a route task says otherwise. */
  watchFields(names: readonly string[]): void {
    for (const name of names) this.emptyFields.set(name, validEvents(this.events));
  }

  noteFilled(names: readonly string[]): void {
    for (const name of names) this.emptyFields.delete(name);
  }

  notePlayed(table: string, roles: number): void {
    const counts = this.tables.get(table) as TableCounts;
    counts.playedRoles = (counts.playedRoles ?? 0) | roles;
  }

  takeRejectedEvents(): OutgoingRecord[] {
    this.waitingBytes = 0;
    return this.rejectedEvents.splice(0);
  }

  /** The batch has been filled anew. */
  beginBatch(): void {
    if (this.eventJsons.size > 0) this.eventJsons.clear();
  }

  /** Books an event of the batch that no table is offered. */
  invalid(row: number, detail: string, source: TopicPartition, nowMs: number): void {
    this.events.invalid++;
    this.list(
      { reason: 'invalid', detail, table_name: null },
      source,
      this.batch.offsets[row],
      this.eventAt(row),
      nowMs,
    );
  }

  /** Puts a reject in the table and the topic. It changes no count. */
  list(
    { reason, detail, table_name }: Pick<Reject, 'reason' | 'detail' | 'table_name'>,
    source: TopicPartition,
    offset: number,
    event: Buffer,
    nowMs: number,
  ): void {
    const reject: Reject = {
      reason,
      detail: storableDetail(detail),
      table_name,
      source_topic: source.topic,
      source_partition: source.partition,
      source_offset: offset,
      rejected_at: isoTime(nowMs),
    };
    this.onReject(reject);
    const maxBytes = this.waitingBytes < MAX_WAITING_BYTES ? this.maxRejectsBatchBytes : SHORT_RECORD_BYTES;
    const record = rejectRecord(reject, event, maxBytes);
    this.rejectedEvents.push(record);
    this.waitingBytes += record.value.length;
  }

  /** Books the batch's `selected` events as counted by a table, and returns what takes back those that it rejects. */
  offer(table: string, selected: number, skipped: number, source: TopicPartition, nowMs: number): Rejections {
    const { timesMs, streamTimesMs, offsets } = this.batch;
    const counts = this.tables.get(table) as TableCounts;
    counts.counted += selected;
    counts.skipped += skipped;
    const reject = (row: number, reason: Reject['reason'], detail: string): void => {
      counts.counted--;
      counts[reason === 'late' ? 'late' : 'skipped']++;
      this.list({ reason, detail, table_name: table }, source, offsets[row], this.eventAt(row), nowMs);
    };
    return {
      late(row, lateByMs) {
        const [time, streamTime] = [timesMs[row], streamTimesMs[row]].map(isoTime);
        reject(
          row,
          'late',
          `The event is late by ${describeDuration(lateByMs)}: its time is ${time}, and stream time was ${streamTime}.`,
        );
      },
      overLimit: (row, detail) => reject(row, 'invalid', detail),
      note: (row, detail) =>
        this.list({ reason: 'invalid', detail, table_name: table }, source, offsets[row], this.eventAt(row), nowMs),
    };
  }

  /** The original bytes stayed behind in the input, so this has the fields that came through the shuffle. */
  private eventAt(row: number): Buffer {
    const { batch, plan, eventJsons } = this;
    const known = eventJsons.get(row);
    if (known !== undefined) return known;
    const event: JsonRow = { [plan.input.time]: isoTime(batch.timesMs[row]) };
    for (const { name, type, from, elements } of plan.fields) {
      const isUsers = elements === undefined && from?.length !== 0;
      if (isUsers && plan.shuffledFields.includes(name)) event[name] = toJson(type, batch.column(name).get(row));
    }
    const json = Buffer.from(JSON.stringify(event));
    eventJsons.set(row, json);
    return json;
  }
}
