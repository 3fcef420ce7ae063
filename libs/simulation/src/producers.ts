import type { OnePassModel } from './exercise/one-pass-model';
import { EXERCISE_TOPIC as topic } from './exercise/pipeline';
import { ExerciseTraffic } from './exercise/traffic';
import type { World } from './world';

const VISITORS = 5;

/** Writes the input until `untilMs`, and tells the model what was committed. */
export async function produce(world: World, model: OnePassModel, untilMs: number): Promise<void> {
  const { clock, cluster, random } = world;
  const log = cluster.connect();
  const traffic = new ExerciseTraffic(random, VISITORS, { hasTies: true });
  const abandoning = cluster.connect({
    beforeStep: async ({ kind }) => {
      if (kind !== 'end') return;
      await clock.sleep(random.below(1500));
      throw new Error('The producer gives up.');
    },
  });

  /** Its transaction stays open while others write, and is then aborted. */
  async function abort(partition: number, id: string): Promise<void> {
    const records = traffic.doomed(2, clock.nowMs()).map((value) => ({ value }));
    await (await abandoning.fence(id)).commit([{ topic, partition, records }]).catch(() => abandoning.fence(id));
  }

  const aborts: Promise<void>[] = [];
  const writer = await log.fence('producer');
  while (clock.nowMs() < untilMs) {
    // Skewed: the last partition hears so little that it goes idle and wakes again.
    const partition = Math.floor(random.fraction() ** 3 * ((await log.partitionCount(topic)) ?? 1));
    const events = traffic.next(1 + random.below(12), clock.nowMs());
    const writes = [{ topic, partition, records: events.map((value) => ({ value })) }];
    await (random.chance(0.5) ? log.append(writes) : writer.commit(writes));
    for (const event of events) model.add(partition, event);
    if (random.chance(0.08)) aborts.push(abort(partition, `doomed-${aborts.length}`));
    await clock.sleep(random.chance(0.02) ? 6000 : 100 * random.below(10));
  }
  await Promise.all(aborts);
}
