import { relationsOf } from '@windrow/operators';
import { loadPipeline, planDifferences } from '@windrow/pipeline';
import { isWindowed } from '@windrow/plan';
import { suggest } from '@windrow/predicates';
import { OperatorError, UsageError } from '@windrow/runtime';
import { existingDefinition, rebuild as rebuildTable } from '@windrow/worker';
import { countOf, formatCount } from '../count-text';
import { type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';
import { warn } from '../warn';

export async function rebuild(file: string, table: string, flags: InstallationFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const names = relationsOf(plan)
    .filter(isWindowed)
    .map(({ name }) => name);
  if (!names.includes(table)) throw new UsageError(`There is no windowed table ${table}. ${suggest(table, names)}`);

  const { removed, added, uncoveredUntilMs, untilMs } = await withInstallation(flags, plan, async (installation) => {
    const { kafka } = installation;
    const definition = await existingDefinition(kafka, plan.name);
    if (planDifferences(definition.plan, plan).length > 0) {
      throw new OperatorError(`The file differs from the definition of ${plan.name}. Run \`windrow apply\` first.`);
    }
    await installation.databaseOf(plan.name).prepare(definition);
    return rebuildTable(plan.name, table, {
      kafka,
      databaseOf: (pipeline) => installation.databaseOf(pipeline),
      discard: (pipeline) => installation.discard(pipeline),
      drain: (staging) => installation.drain(staging, 'Rebuilding'),
      onWarning: (message) => warn([message]),
    });
  });

  const iso = (timeMs: number): string => new Date(timeMs).toISOString();
  await print([
    `Rebuilt ${table} up to ${iso(untilMs)}: ${countOf(added, 'row')} in place of ${formatCount(removed)}.`,
    'Later windows are not complete yet, and were left to the live pipeline.',
    ...(uncoveredUntilMs === undefined
      ? []
      : [
          `Kafka no longer holds all events up to ${iso(uncoveredUntilMs)}. Windows that reach back that far were left alone.`,
        ]),
  ]);
}
