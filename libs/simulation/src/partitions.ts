import { OperatorError } from '@windrow/runtime';
import { repartition } from '@windrow/worker';
import { gated } from './faulty-port';
import type { World } from './world';

const POLL_MS = 200;

/** Changes `partitions` now and then. The command may be killed at any call, which leaves the rest to the workers. */
export async function changePartitions(world: World, untilMs: number): Promise<void> {
  const { random, clock } = world;
  const gate = async (call: string): Promise<void> => {
    await clock.sleep(random.below(3) * 10);
    // A refusal to delete is no death: the command would go on.
    if (call === 'deleteTopics' || (!random.chance(0.004) && clock.nowMs() < untilMs)) return;
    world.note(`the change of partitions is killed at ${call}`);
    throw new OperatorError('Killed.');
  };
  const kafka = gated(world.cluster.connect({ beforeStep: ({ kind }) => gate(`kafka-${kind}`) }), gate);
  const awaitWorkers = async (_: unknown, isDone: () => Promise<boolean>): Promise<void> => {
    while (!(await isDone())) await clock.sleep(POLL_MS);
  };
  for (await clock.sleep(random.below(15_000)); clock.nowMs() < untilMs; await clock.sleep(random.below(8000))) {
    const partitions = 1 + random.below(4);
    world.note(`change partitions to ${partitions}`);
    await repartition(world.plan.name, partitions, {
      kafka,
      clock,
      awaitWorkers,
      onWarning: (message) => world.fail(message),
    }).catch((error: unknown) => {
      if (!(error instanceof OperatorError)) throw error;
    });
  }
}
