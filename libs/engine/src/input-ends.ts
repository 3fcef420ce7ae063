import type { Fetched, Log, Reader, RecordBatch, TopicPartition } from '@windrow/log';
import type { Plan } from '@windrow/plan';
import type { Clock } from '@windrow/runtime';
import { partitionName } from './task';

/** Where a rebuild's staging pipeline must stop reading an input partition. Infinity for any other pipeline or topic. */
export function inputEndOf({ input, rebuild }: Plan, partition: TopicPartition): number {
  if (rebuild?.inputEnds === undefined || !input.topics.includes(partition.topic)) return Infinity;
  return rebuild.inputEnds[partitionName(partition)] ?? 0;
}

/** The log as a staging pipeline's route task reads it: its input seems to end at the plan's `inputEnds`. */
export function withInputEnds(log: Log, plan: Plan, sleep: (durationMs: number) => ReturnType<Clock['sleep']>): Log {
  if (plan.rebuild?.inputEnds === undefined) return log;
  const reader = (partition: TopicPartition): Reader => {
    const [whole, end] = [log.reader(partition), inputEndOf(plan, partition)];
    return {
      close: () => whole.close(),
      async fetch(offset, options) {
        if (offset < end) return before(end, await whole.fetch(offset, options));
        const { origin = (await whole.fetch(offset, { ...options, waitMs: 0 })).origin, waitMs } = options;
        if (waitMs > 0) await sleep(waitMs);
        return { batches: [], nextOffset: offset, stableOffset: offset, endOffset: offset, origin };
      },
    };
  };
  return Object.create(log, { reader: { value: reader } }) as Log;
}

function before(end: number, { batches, nextOffset, stableOffset, endOffset, origin }: Fetched): Fetched {
  return {
    batches: batchesBefore(end, batches),
    nextOffset: Math.min(nextOffset, end),
    stableOffset: Math.min(stableOffset, end),
    endOffset: Math.min(endOffset, end),
    origin,
  };
}

function* batchesBefore(end: number, batches: Iterable<RecordBatch>): Iterable<RecordBatch> {
  for (const batch of batches) {
    let { count } = batch;
    while (count > 0 && batch.offsets[count - 1] >= end) count--;
    if (count === 0) return;
    yield count === batch.count ? batch : { ...batch, count };
  }
}
