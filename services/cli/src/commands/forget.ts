import { randomUUID } from 'node:crypto';
import { loadPipeline } from '@windrow/pipeline';
import { generationOf } from '@windrow/plan';
import { UsageError } from '@windrow/runtime';
import { existingDefinition, requestForget } from '@windrow/worker';
import { type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';
import { printable } from '../text-table';

export async function forget(file: string, visitor: string, flags: InstallationFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const { name } = plan;
  if (visitor === '') throw new UsageError('Name the visitor to erase.');
  await withInstallation(flags, plan, async (installation) => {
    let definition = await existingDefinition(installation.kafka, name);
    const database = installation.databaseOf(name);
    await database.prepare(definition);
    const request = randomUUID();
    await requestForget(installation.kafka, definition, visitor, request);
    await installation.awaitWorkers(definition, 'Erasing', async () => {
      const newest = (await database.definition()) ?? definition;
      if (generationOf(newest) > generationOf(definition)) {
        definition = { ...definition, ...newest };
        await requestForget(installation.kafka, definition, visitor, request);
      }
      return database.hasForgotten(request);
    });
  });
  await print([
    `Erased the state and rows of ${printable(visitor)}. Anonymous counters stay.`,
    "Kafka keeps the visitor's events and row changes until its retention removes them.",
  ]);
}
