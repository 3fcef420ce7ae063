import { describeWindow, formatDuration, loadPipeline, nameOfLeftover, pastOf, type Plan } from '@windrow/pipeline';
import { changeTables, dropLeftovers, expectRoomForChange } from '@windrow/postgres';
import { systemClock } from '@windrow/runtime';
import { applyPlan, type Change, describeChange, existingDefinition, forgetLeftovers } from '@windrow/worker';
import { type Installation, type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';

interface ApplyFlags extends InstallationFlags {
  readonly dryRun?: boolean;
  readonly drop?: boolean;
}

export async function apply(file: string, flags: ApplyFlags): Promise<void> {
  const plan = await loadPipeline(file);
  await withInstallation(flags, async (installation) => {
    const change = await (flags.dryRun ? rehearse : make)(plan, installation);
    await print(describe(change, flags));
    const leftovers = (change.to.leftovers ?? []).map(nameOfLeftover).join(', ');
    if (leftovers === '') return;
    if (!flags.drop) return print([`Postgres keeps ${leftovers}, which nothing writes to. To drop that, add --drop.`]);
    if (!flags.dryRun) await drop(plan, installation);
    await print([`${flags.dryRun ? 'This would drop' : 'Dropped'} from Postgres: ${leftovers}.`]);
  });
}

async function rehearse(plan: Plan, { log, postgres }: Installation): Promise<Change> {
  const change = await describeChange(plan, log);
  await expectRoomForChange(postgres.query, change.from, change.to);
  return change;
}

function make(plan: Plan, { log, postgres }: Installation): Promise<Change> {
  return applyPlan(plan, log, systemClock, ({ from, to }, publish) => changeTables(postgres, from, to, publish));
}

async function drop({ name }: Plan, installation: Installation): Promise<void> {
  const definition = await existingDefinition(installation.log, name);
  const database = installation.databaseOf(name);
  await installation.awaitWorkers(definition, 'Dropping', async () =>
    (await database.progress()).every((task) => task !== null && task.revision >= definition.revision),
  );
  await dropLeftovers(installation.postgres, definition.plan);
  await forgetLeftovers(installation.log, definition);
}

function* describe({ from, to, differences }: Change, { dryRun }: ApplyFlags): Iterable<string> {
  if (differences.length === 0) return yield `${to.name} is as the file says already.`;
  yield dryRun ? 'This would change:' : 'Changed:';
  for (const difference of differences) yield `  ${difference}`;

  const iso = (timeMs: number): string => new Date(timeMs).toISOString();
  for (const table of to.tables) {
    const was = from.plan.tables.find(({ name }) => name === table.name);
    const { shapes, graces } = pastOf(table).window;
    const [cutOver, graceOver] = [shapes.at(-1), graces.at(-1)];
    if (was && cutOver && describeWindow(was.window) !== describeWindow(table.window)) {
      yield `${table.name}: ${describeWindow(table.window)} takes over at ${iso(cutOver.untilMs)}. Earlier rows stay.`;
    }
    if (was && graceOver && was.window.graceMs !== table.window.graceMs) {
      yield `${table.name}: a grace of ${formatDuration(table.window.graceMs)} holds for windows that end after ${iso(graceOver.untilMs)}.`;
    }
    if (table.columns.some(({ name }) => !was?.columns.some((column) => column.name === name))) {
      yield `${table.name}: what is new counts from here on. \`windrow rebuild\` fills in the past.`;
    }
  }
}
