import type { OutgoingRecord, RecordBatch } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';

const VERSION = '1';
const MAX_VALUE_BYTES = 4 << 20;

/** A row of the `rejects` table. */
export type Reject = {
  readonly reason: 'invalid' | 'late';
  readonly detail: string;
  /** The table that refused the event; null if it reached none. */
  readonly table_name: string | null;
  readonly source_topic: string;
  readonly source_partition: number;
  readonly source_offset: number;
  readonly rejected_at: string;
};

/** A record of the rejects topic: the event as its value, and the table's columns as headers. */
export function rejectRecord(reject: Reject, event: Buffer): OutgoingRecord {
  const headers: Record<string, string> = { version: VERSION };
  for (const [name, value] of Object.entries(reject)) if (value !== null) headers[name] = String(value);
  // A record that Kafka would refuse must not stop the partition.
  if (event.length > MAX_VALUE_BYTES) headers.truncated_from_bytes = String(event.length);
  return { value: Buffer.from(event.subarray(0, MAX_VALUE_BYTES)), headers };
}

export interface RejectedEvent {
  readonly reject: Reject;
  readonly event: Buffer;
  readonly isTruncated: boolean;
}

/** Reads back what `rejectRecord` made. */
export function rejectedEventsOf(batch: RecordBatch): RejectedEvent[] {
  return batch.headers().map((headers, index) => {
    if (headers.version !== VERSION) {
      throw new OperatorError(
        `The record at offset ${batch.offsets[index]} of the rejects topic has format ${headers.version ?? 'none'}, ` +
          'which this Windrow cannot read. Upgrade it.',
      );
    }
    const reject: Reject = {
      reason: headers.reason as Reject['reason'],
      detail: headers.detail,
      table_name: headers.table_name ?? null,
      source_topic: headers.source_topic,
      source_partition: Number(headers.source_partition),
      source_offset: Number(headers.source_offset),
      rejected_at: headers.rejected_at,
    };
    const event = batch.bytes.subarray(batch.valueStarts[index], batch.valueEnds[index]);
    return { reject, event, isTruncated: 'truncated_from_bytes' in headers };
  });
}
