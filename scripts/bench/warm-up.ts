import { readToEnd } from '@windrow/log';
import { inputTopic } from '@windrow/topics';
import { progress, type Rig } from './rig';

const WARM_UP_MS = 35_000;
const PARTITIONS = 64;
const WRITERS = 8;

/**
 * Runs small transactions and reads through Kafka until its JVM has compiled most of that code, as any broker in
 * service has. On a new broker the compiler alone would take more than a light load does.
 */
export function warmUpKafka(rig: Rig): Promise<void> {
  progress('Warming up Kafka');
  return rig.withRun(async ({ name }) => {
    const { log, signal } = rig;
    const topic = `${name}-warm-up`;
    await log.createTopics([inputTopic(topic, PARTITIONS)]);
    const records = [{ value: 'x'.repeat(200) }];
    const writes = Array.from({ length: PARTITIONS }, (_, partition) => ({ topic, partition, records }));
    const untilMs = Date.now() + WARM_UP_MS;
    async function work(partition: number): Promise<void> {
      const writer = await log.fence(`${name}-${partition}`);
      for (let offset = 0; Date.now() < untilMs && !signal.aborted;) {
        await writer.commit(writes.map((write) => ({ ...write, uncompressed: true })));
        await log.append(writes.slice(0, WRITERS));
        for await (const { offsets, count } of readToEnd(log, { topic, partition }, offset))
          offset = offsets[count - 1] + 1;
      }
    }
    await Promise.all(Array.from({ length: WRITERS }, (_, partition) => work(partition)));
  });
}
