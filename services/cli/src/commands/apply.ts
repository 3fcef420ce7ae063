import { announceChange, loadPipeline, nameOfLeftover } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';
import { changeTables, dropLeftovers, expectRoomForChange } from '@windrow/postgres';
import { systemClock } from '@windrow/runtime';
import { applyPlan, type Change, clearLeftovers, describeChange, existingDefinition } from '@windrow/worker';
import { changePartitions, prepareForPartitions } from '../change-partitions';
import { type Installation, type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';

interface ApplyFlags extends InstallationFlags {
  readonly dryRun?: boolean;
  readonly drop?: boolean;
}

export async function apply(file: string, flags: ApplyFlags): Promise<void> {
  const plan = await loadPipeline(file);
  await withInstallation(flags, plan, async (installation) => {
    const change = await (flags.dryRun ? rehearse : make)(plan, installation);
    await print(describe(change, flags));
    const leftovers = (change.to.leftovers ?? []).map(nameOfLeftover).join(', ');
    if (leftovers === '') return;
    if (!flags.drop) return print([`Postgres keeps ${leftovers}, which nothing writes to. To drop that, add --drop.`]);
    if (!flags.dryRun) await drop(plan, installation);
    await print([`${flags.dryRun ? 'This would drop' : 'Dropped'} from Postgres: ${leftovers}.`]);
  });
}

async function rehearse(plan: Plan, { kafka, postgres }: Installation): Promise<Change> {
  const change = await describeChange(plan, kafka);
  await expectRoomForChange(postgres.query, change.from, change.to);
  return change;
}

async function make(plan: Plan, installation: Installation): Promise<Change> {
  const { kafka, postgres } = installation;
  await prepareForPartitions(plan, installation);
  const change = await applyPlan(plan, kafka, systemClock, ({ from, to }, publish) =>
    changeTables(postgres, from, to, publish),
  );
  // Though the file is the same, a role for readers may have been made since.
  if (change.to === change.from.plan) await installation.databaseOf(plan.name).prepare(change.from);
  if (change.partitions !== undefined) await changePartitions(plan.name, change.partitions, installation);
  return change;
}

async function drop({ name }: Plan, installation: Installation): Promise<void> {
  const definition = await existingDefinition(installation.kafka, name);
  const database = installation.databaseOf(name);
  await installation.awaitWorkers(definition, 'Dropping', async () =>
    (await database.progress()).every((task) => task !== null && task.revision >= definition.revision),
  );
  await dropLeftovers(installation.postgres, definition.plan);
  await clearLeftovers(installation.kafka, definition);
}

function* describe({ from, to, differences, partitions }: Change, { dryRun }: ApplyFlags): Iterable<string> {
  if (differences.length === 0) return yield `${to.name} is as the file says already.`;
  yield dryRun ? 'This would change:' : 'Changed:';
  for (const difference of differences) yield `  ${difference}`;
  yield* announceChange(from.plan, to);
  if (partitions !== undefined && dryRun)
    yield 'The state would be copied, and then rows would pause while it is restored.';
}
