import { operatorsOf } from '@windrow/operators';
import { loadPipeline, planDifferences } from '@windrow/pipeline';
import { CODE } from '@windrow/plan';
import { suggest } from '@windrow/predicates';
import { OperatorError, systemClock, UsageError } from '@windrow/runtime';
import { claimStateDirectory, LevelStore } from '@windrow/state';
import { existingDefinition, rebuild as rebuildOperator } from '@windrow/worker';
import { countOf, formatCount } from '../count-text';
import { type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';
import { printable } from '../text-table';
import { warn } from '../warn';

export async function rebuild(file: string, table: string, flags: InstallationFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const names = operatorsOf(plan).map(({ name }) => name);
  if (!names.includes(table)) throw new UsageError(`There is no table ${table} to rebuild. ${suggest(table, names)}`);

  const { removed, added, notes } = await withInstallation(flags, plan, async (installation) => {
    const { kafka } = installation;
    const definition = await existingDefinition(kafka, plan.name);
    if (planDifferences(definition.plan, plan).length > 0) {
      throw new OperatorError(`The file differs from the definition of ${plan.name}. Run \`windrow apply\` first.`);
    }
    await installation.databaseOf(plan.name).prepare(definition);
    return rebuildOperator(plan.name, table, {
      kafka,
      clock: systemClock,
      code: plan[CODE],
      databaseOf: (pipeline) => installation.databaseOf(pipeline),
      discard: (pipeline) => installation.discard(pipeline),
      drain: (staging) => installation.drain(staging, 'Rebuilding'),
      awaitWorkers: (...args) => installation.awaitWorkers(...args),
      async withStores(pipeline, work) {
        const { path, release } = await claimStateDirectory(flags.stateDir, pipeline);
        // A damaged store opens empty, and is then restored.
        await work((partition) => LevelStore.open(path, partition, () => undefined)).finally(release);
      },
      onWarning: (message) => warn([message]),
    });
  });
  await print([
    `Rebuilt ${table}: ${countOf(added, 'row')} in place of ${formatCount(removed)}.`,
    ...notes.map(printable),
  ]);
}
