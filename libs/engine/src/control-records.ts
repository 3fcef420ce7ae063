import { type Log, recordsOf, type TopicPartition, type Write } from '@windrow/log';
import { expectVersion } from './refusals';

const CONTROL_VERSION = 1;

export function controlWrite(partition: TopicPartition, key: string, value: object): Write {
  return {
    ...partition,
    records: [{ key: Buffer.from(key), value: JSON.stringify({ version: CONTROL_VERSION, ...value }) }],
  };
}

/** The key's last committed value. It waits out any open transaction, behind which that value could be hidden. */
export async function readControlRecord<T>(
  log: Log,
  partition: TopicPartition,
  key: string,
  signal?: AbortSignal,
): Promise<T | undefined> {
  const { startOffset, endOffset } = await log.offsets(partition);
  const wanted = Buffer.from(key);
  const reader = log.reader(partition);
  let latest: string | undefined;
  try {
    for (let offset = startOffset; offset < endOffset;) {
      signal?.throwIfAborted();
      const fetched = await reader.fetch(offset, { waitMs: 500, maxBytes: 4 << 20 });
      for (const batch of fetched.batches) {
        for (const record of recordsOf(batch)) if (record.key?.equals(wanted)) latest = record.value?.toString();
      }
      offset = fetched.nextOffset;
    }
  } finally {
    await reader.close();
  }
  if (latest === undefined) return undefined;
  const { version, ...value } = JSON.parse(latest) as { version: number };
  expectVersion(partition.topic, version, CONTROL_VERSION);
  return value as T;
}
