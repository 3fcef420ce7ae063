import { readStatus } from '@windrow/engine';
import { alignmentOf, type Plan } from '@windrow/plan';
import { systemClock } from '@windrow/runtime';
import { existingDefinition, expectRepartitionable, repartition, type RepartitionProgress } from '@windrow/worker';
import type { Installation } from './installation';
import { ProgressLine } from './progress-line';
import { warn } from './warn';

const DOING = 'Changing the partitions';

/**
 * Clears the way for `apply`. It finishes a change of `partitions` that was interrupted. And if the file asks for one
 * of a pipeline that only 0.1.0 has run, a worker of this version raises its format.
 */
export async function prepareForPartitions({ name, partitions }: Plan, installation: Installation): Promise<void> {
  const { kafka } = installation;
  const stored = await existingDefinition(kafka, name);
  if (stored.repartitioning) return changePartitions(name, undefined, installation);
  if (stored.format > 1 || (partitions ?? stored.partitions) === stored.partitions) return;
  const database = installation.databaseOf(name);
  await database.prepare(stored);
  if ((await readStatus(database, stored, Date.now())).workers.length > 0) expectRepartitionable(stored);
  await installation.awaitWorkers(stored, 'Upgrading', async () => {
    const { format, next } = await existingDefinition(kafka, name);
    return format > 1 && next === undefined;
  });
}

/** Resolves once the sinks have passed the change too, so that rows flow again. */
export async function changePartitions(
  pipeline: string,
  partitions: number | undefined,
  installation: Installation,
): Promise<void> {
  const line = new ProgressLine();
  const onProgress = ({ phase, copiedOffsets, totalOffsets }: RepartitionProgress): void =>
    line.show(
      `${DOING}: copying ${phase === 'copying' ? 'the state' : 'its last changes'}`,
      copiedOffsets,
      totalOffsets,
    );
  const changed = await repartition(pipeline, partitions, {
    kafka: installation.kafka,
    clock: systemClock,
    onProgress,
    onWarning: (message) => warn([message]),
    awaitWorkers: (definition, isDone) => installation.awaitWorkers(definition, DOING, isDone),
  }).finally(() => line.clear());

  const database = installation.databaseOf(pipeline);
  await installation.awaitWorkers(changed, DOING, async () =>
    (await database.progress()).every((task) => task !== null && task.revision >= alignmentOf(changed)),
  );
}
