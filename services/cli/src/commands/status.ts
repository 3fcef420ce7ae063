import { readStatus, type Status } from '@windrow/engine';
import { loadPipeline } from '@windrow/pipeline';
import { OperatorError, systemClock, UnavailableError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from '@windrow/worker';
import { type Installation, type InstallationFlags, withInstallation } from '../installation';
import { print } from '../print';
import { statusLines } from '../status-text';
import { stopSignal } from '../stop-signals';

const WATCH_EVERY_MS = 2000;
/** Counts move a flush at a time, so the pace is taken over this many looks. */
const PACE_OVER_LOOKS = 15;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

interface StatusFlags extends InstallationFlags {
  readonly json?: boolean;
  readonly watch?: boolean;
}

export async function status(file: string, flags: StatusFlags): Promise<void> {
  const plan = await loadPipeline(file);
  const { name } = plan;
  await withInstallation(flags, plan, async (installation) => {
    const found = await look(installation, name);
    if (flags.watch) await watch(found, () => look(installation, name), flags);
    else await print(flags.json ? [JSON.stringify(found, null, 2)] : statusLines(found));
  });
}

async function look(installation: Installation, name: string): Promise<Status> {
  const { kafka } = installation;
  const database = installation.databaseOf(name);
  const definition = await database.definition();
  if (definition === undefined) throw new OperatorError(`${name} has not run yet. Start it with \`windrow run\`.`);
  const inputs = await inputExtents(kafka, await inputPartitions(kafka, definition.plan.input.topics));
  return readStatus(database, definition, Date.now(), inputs);
}

async function watch(first: Status, lookAgain: () => Promise<Status>, { json }: StatusFlags): Promise<void> {
  const stopped = stopSignal();
  const looks: Status[] = [];
  let found: Status | undefined = first;
  while (!stopped.aborted) {
    if (found !== undefined) {
      if (!json && process.stdout.isTTY) process.stdout.write(CLEAR_SCREEN);
      await print(json ? [JSON.stringify(found)] : [...statusLines(found, looks.at(0)), '']);
      if (looks.push(found) > PACE_OVER_LOOKS) looks.shift();
    }
    await systemClock.sleep(WATCH_EVERY_MS, stopped);
    if (stopped.aborted) return;
    // An outage is when people watch, so it must not end the watching.
    found = await lookAgain().catch((error: unknown) => {
      if (!(error instanceof UnavailableError)) throw error;
      console.error(error.message);
      return undefined;
    });
  }
}
