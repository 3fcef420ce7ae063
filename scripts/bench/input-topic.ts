import type { OutgoingRecord } from '@windrow/log';
import { progress, type Rig } from './rig';
import { eventsOf, type Workload } from './workloads';

export const PARTITIONS = 4;
/** Before compression, as a producer's `batch.size` counts them. */
const BATCH_BYTES = 64 * 1024;

/** Writes the workload to a new topic of its name. Events are dealt out in turn, so all partitions advance together. */
export async function loadInputTopic(
  { log, signal }: Rig,
  workload: Workload,
  events: Iterable<string | Buffer> = eventsOf(workload),
  partitions = PARTITIONS,
): Promise<string> {
  const topic = partitions === PARTITIONS ? workload.name : `${workload.name}-${partitions}`;
  progress(`Loading ${workload.events.toLocaleString('en-US')} events into the topic ${topic}`);
  await log.createTopics([{ topic, partitions, settings: {} }]);
  for (const batches of dealBatches(events, partitions)) {
    signal.throwIfAborted();
    await log.append(batches.map((records, partition) => ({ topic, partition, records })));
  }
  return topic;
}

/** Yields one batch for each partition at a time. */
function* dealBatches(events: Iterable<string | Buffer>, partitions: number): Generator<OutgoingRecord[][]> {
  let batches: OutgoingRecord[][] = [];
  let count = 0;
  let bytes = 0;
  for (const value of events) {
    (batches[count++ % partitions] ??= []).push({ value });
    bytes += value.length;
    if (count % partitions === 0 && bytes >= partitions * BATCH_BYTES) {
      yield batches;
      batches = [];
      bytes = 0;
    }
  }
  if (batches.length > 0) yield batches;
}
