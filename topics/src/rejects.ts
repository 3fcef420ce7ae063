import type { OutgoingRecord } from '@windrow/log';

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
  const headers: Record<string, string> = { version: '1' };
  for (const [name, value] of Object.entries(reject)) if (value !== null) headers[name] = String(value);
  // A record that Kafka would refuse must not stop the partition.
  if (event.length > MAX_VALUE_BYTES) headers.truncated_from_bytes = String(event.length);
  return { value: Buffer.from(event.subarray(0, MAX_VALUE_BYTES)), headers };
}
