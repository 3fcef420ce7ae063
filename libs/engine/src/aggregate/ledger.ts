import type { JsonRow } from '@windrow/aggregates';
import { type EventBatch, toJson } from '@windrow/events';
import type { OutgoingRecord, TopicPartition } from '@windrow/log';
import type { Plan } from '@windrow/pipeline';
import { type EventCounts, type Reject, rejectRecord, type TableCounts } from '@windrow/topics';
import { isoTime } from '../iso-time';
import type { Refusals } from './table';

export interface Counts {
  readonly events: EventCounts;
  readonly tables: Record<string, TableCounts>;
}

/** Accounts for each event that reaches an aggregate task: where it went, and why a table refused it. */
export class Ledger {
  readonly events: EventCounts;
  readonly tables: ReadonlyMap<string, TableCounts>;
  /** Records for the rejects topic, which wait for the next commit. */
  readonly refusedEvents: OutgoingRecord[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly batch: EventBatch,
    tableNames: readonly string[],
    stored: Counts | undefined,
    private readonly onReject: (reject: Reject) => void,
  ) {
    this.events = stored?.events ?? { accepted: 0, filtered: 0, invalid: 0, duplicate: 0 };
    const known = new Map(Object.entries(stored?.tables ?? {}));
    // A table that is new has skipped all that came before it.
    const skipped = this.events.accepted;
    this.tables = new Map(tableNames.map((name) => [name, known.get(name) ?? { counted: 0, late: 0, skipped }]));
  }

  get counts(): Counts {
    return { events: this.events, tables: Object.fromEntries(this.tables) };
  }

  /** Books the batch's `selected` events as counted by a table, and returns what takes back those that it refuses. */
  offer(table: string, selected: number, skipped: number, source: TopicPartition, nowMs: number): Refusals {
    const { timesMs, streamTimesMs, offsets } = this.batch;
    const counts = this.tables.get(table) as TableCounts;
    counts.counted += selected;
    counts.skipped += skipped;
    const refuse = (row: number, reason: Reject['reason'], detail: string): void => {
      counts.counted--;
      counts[reason === 'late' ? 'late' : 'skipped']++;
      const reject: Reject = {
        reason,
        detail,
        table_name: table,
        source_topic: source.topic,
        source_partition: source.partition,
        source_offset: offsets[row],
        rejected_at: isoTime(nowMs),
      };
      this.onReject(reject);
      this.refusedEvents.push(rejectRecord(reject, this.eventAt(row)));
    };
    return {
      late(row, lateByMs) {
        const [time, streamTime] = [timesMs[row], streamTimesMs[row]].map(isoTime);
        refuse(
          row,
          'late',
          `The event is late by ${lateByMs} ms: its time is ${time}, and stream time was ${streamTime}.`,
        );
      },
      overLimit: (row, detail) => refuse(row, 'invalid', detail),
    };
  }

  /** The original bytes stayed behind in the input, so this has the fields that came through the shuffle. */
  private eventAt(row: number): Buffer {
    const { batch, plan } = this;
    const event: JsonRow = { [plan.input.time]: isoTime(batch.timesMs[row]) };
    for (const { name, type } of plan.fields) {
      if (plan.shuffledFields.includes(name)) event[name] = toJson(type, batch.column(name).get(row));
    }
    return Buffer.from(JSON.stringify(event));
  }
}
