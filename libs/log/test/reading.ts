import { setTimeout } from 'node:timers/promises';
import { type Log, recordsOf, type TopicPartition } from '../src';

export const NOW = { waitMs: 0, maxBytes: 1_000_000 };

export const values = (...texts: string[]) => texts.map((value) => ({ value }));

/** Every record from `offset` up to the stable offset. */
export async function readAll(log: Log, partition: TopicPartition, offset = 0, maxBytes = NOW.maxBytes) {
  const reader = log.reader(partition);
  const records = [];
  for (let stableOffset = Infinity; offset < stableOffset;) {
    const fetched = await reader.fetch(offset, { waitMs: 0, maxBytes });
    for (const batch of fetched.batches) {
      expect(batch.count).toBeGreaterThan(0);
      for (const record of recordsOf(batch)) records.push(record);
    }
    ({ nextOffset: offset, stableOffset } = fetched);
  }
  await reader.close();
  return records;
}

export async function readValues(...args: Parameters<typeof readAll>) {
  return (await readAll(...args)).map(({ value }) => value && String(value));
}

export async function eventually(holds: () => Promise<boolean>) {
  for (let attempt = 0; attempt < 3_000; attempt++) {
    if (await holds()) return;
    await setTimeout(10);
  }
  throw new Error(`This never held: ${holds}`);
}
