import { operatorsOf } from '@windrow/operators';
import { loadPipeline } from '@windrow/pipeline';
import { UsageError } from '@windrow/runtime';
import { findDefinition, stagingName } from '@windrow/worker';
import { type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';

interface ResetFlags extends InstallationFlags {
  readonly yes?: boolean;
}

export async function reset(file: string, flags: ResetFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const { name } = plan;
  if (!flags.yes) {
    throw new UsageError(
      `This deletes the tables of ${name} and the views on them, its internal topics and its state; its input stays. ` +
        'What was counted from events that Kafka no longer holds is lost for good. Stop its workers, then add --yes.',
    );
  }
  await withInstallation(flags, plan, async (installation) => {
    // Both must answer before anything goes, or a wrong address would leave half a pipeline.
    const [inKafka, inPostgres] = await Promise.all([
      findDefinition(installation.kafka, name),
      installation.databaseOf(name).definition(),
    ]);
    const definition = inKafka ?? inPostgres;
    await installation.discard(name, definition);
    if (definition === undefined) return;
    // What an interrupted rebuild has left.
    for (const operator of operatorsOf(definition.plan))
      await installation.discard(stagingName(definition, operator.name));
  });
  await print([`Removed the topics, state and tables of ${name}.`]);
}
