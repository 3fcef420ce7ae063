import type { OutgoingRecord, RecordBatch } from '@windrow/log';
import { OperatorError } from '@windrow/runtime';
import { maxRecordBytes } from './record-size';

const VERSION = '1';
const MAX_VALUE_BYTES = 4 << 20;
const MAX_DETAIL_BYTES = 4096;
/** The detail, and the other headers at their longest. */
const HEADERS_BYTES = MAX_DETAIL_BYTES + 1024;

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

/** A detail may quote a schema or the pipeline file. This makes any text fit a header, and a column of Postgres. */
export function storableDetail(detail: string): string {
  return textWithin(detail.replaceAll('\0', '\ufffd'), MAX_DETAIL_BYTES);
}

/** As much of the text as takes `maxBytes` of UTF-8, in whole characters. */
export function textWithin(text: string, maxBytes: number): string {
  const bytes = Buffer.from(text);
  let end = Math.min(bytes.length, Math.floor(maxBytes));
  while ((bytes[end] & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

/**
 * A record of the rejects topic: a copy of the event as its value, and the table's columns as headers. The event is cut
 * to what a topic with this `max.message.bytes` takes, since a record that Kafka refused would stop its task.
 */
export function rejectRecord(reject: Reject, event: Buffer, maxBatchBytes: number): OutgoingRecord & { value: Buffer } {
  const headers: Record<string, string> = { version: VERSION };
  for (const [name, value] of Object.entries(reject)) if (value !== null) headers[name] = String(value);
  const maxBytes = Math.min(MAX_VALUE_BYTES, maxRecordBytes(maxBatchBytes) - HEADERS_BYTES);
  if (event.length > maxBytes) headers.truncated_from_bytes = String(event.length);
  return { value: Buffer.from(event.subarray(0, maxBytes)), headers };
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
