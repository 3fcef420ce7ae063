// A rebuild counts the input again in a staging pipeline, with the one operator and no lateness. So it is the same engine,
// uses all cores, and goes on where it stopped. The two pipelines then meet at a cut, which is an offset in each input
// partition: the live one takes over the other's state and rows as they are there, and counts what follows by itself.
//
//   1. The staging pipeline catches up with the live route tasks. It never reads further than they have.
//   2. Routing pauses. Where it stands is the cut, and a revision marks that in the shuffle.
//   3. The staging pipeline goes up to the cut. What the live watermark leaves of its state is sent through the shuffle.
//   4. A second revision orders the swap, and routing goes on. This one Kafka transaction decides.
//   5. Each aggregate task takes over the state. The sinks wait for one another, and the last one swaps the rows.
//
// Before step 4 nothing has changed, and a pause that is abandoned ends as an abandoned `apply` does. After it, the
// workers need nothing more of the command.
import type { StoredDefinition } from '@windrow/engine';
import { warningsOfLostHistory } from '@windrow/lookups';
import { operatorsOf } from '@windrow/operators';
import { planDifferences, planRebuild } from '@windrow/pipeline';
import {
  describeFailedSwap,
  generationOf,
  isAlive,
  type Plan,
  type RebuildPlan,
  type RebuildSurvey,
} from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import type { Progress } from '@windrow/topics';
import { finishChange } from '../apply-plan';
import { Drain } from '../drain';
import { inputPartitions } from '../inputs';
import { existingDefinition } from '../stored-definition';
import { expectWholeHistory, routedOffsets, uncoveredUntil } from './coverage';
import { atCut, expectUnchanged, overtaken } from './cut';
import type { RebuildPorts } from './ports';
import { sendCargo } from './send-cargo';
import { Staging } from './staging';

/** The staging pipeline catches up again until a round is this short, since the last one is made during the pause. */
const SHORT_ROUND_MS = 10_000;
const MAX_ROUNDS = 5;

export interface Rebuilt {
  readonly removed: number;
  readonly added: number;
  /** Sentences on what was left as it was, and why. */
  readonly notes: readonly string[];
}

/** `operator` is named as in `status`. Resolves once Postgres has its new rows. */
export async function rebuild(pipeline: string, operator: string, ports: RebuildPorts): Promise<Rebuilt> {
  const { kafka, clock } = ports;
  if ((await existingDefinition(kafka, pipeline)).next) await finishChange(kafka, clock, pipeline);
  let live = await existingDefinition(kafka, pipeline);
  expectUnchanged(live, live);
  if (!operatorsOf(live.plan).some(({ name }) => name === operator)) {
    throw new OperatorError(`${pipeline} has no table ${operator} yet. Apply the file first.`);
  }
  await expectWholeHistory(live.plan, kafka);
  for (const warning of await warningsOfLostHistory(live.plan, kafka)) ports.onWarning?.(warning);

  live = await drainLive(live, ports);
  const staging = await Staging.open(live, operator, ports);
  const rebuilt = await (live.format === 1 ? replaceComplete : replaceAll)(live, staging, ports);
  await staging.discard();
  return rebuilt;
}

/**
 * This also sees an earlier rebuild's swap through, before its staging pipeline is touched. Resolves with the definition
 * as it then is: a worker that raises the format may make a revision of its own.
 */
async function drainLive(first: StoredDefinition, ports: RebuildPorts): Promise<StoredDefinition> {
  const { kafka, clock } = ports;
  const { name, input } = first.plan;
  const database = ports.databaseOf(name);
  const drain = new Drain(kafka, database, { ...first, inputs: await inputPartitions(kafka, input.topics) });
  // A worker raises the format before it takes tasks, if it can be raised.
  const hasBusyWorker = async (): Promise<boolean> =>
    (await database.reports()).some((report) => isAlive(report, clock.nowMs()) && report.tasks.length > 0);
  let live = first;
  await ports.awaitWorkers(first, 'Rebuilding', async () => {
    const isFormatSettled = live.format > 1 || (await hasBusyWorker());
    live = await existingDefinition(kafka, name);
    const isSame = generationOf(live) === generationOf(first) && planDifferences(first.plan, live.plan).length === 0;
    expectUnchanged(isSame ? { ...first, revision: live.revision } : first, live);
    const { isDone } = await drain.poll();
    return isDone && isFormatSettled && !live.next && haveReached(await database.progress(), live.revision);
  });
  return live;
}

async function replaceAll(live: StoredDefinition, staging: Staging, ports: RebuildPorts): Promise<Rebuilt> {
  const { kafka, clock } = ports;
  const database = ports.databaseOf(live.plan.name);
  for (let round = 0, tookMs = Infinity; round < MAX_ROUNDS && tookMs > SHORT_ROUND_MS; round++) {
    const startedAtMs = clock.nowMs();
    await staging.advanceTo(await routedOffsets(kafka, live.plan));
    expectUnchanged(live, await existingDefinition(kafka, live.plan.name));
    tookMs = clock.nowMs() - startedAtMs;
  }

  const { swap, notes } = await atCut(live, ports, async (cut) => {
    await staging.advanceTo(cut.offsets);
    const source = await staging.sourceAt(cut.offsets);
    let tasks: readonly (Progress | null)[] = [];
    let survey!: RebuildSurvey;
    await ports.awaitWorkers(cut.definition, 'Rebuilding', async () => {
      if (!haveReached(await database.progress(), cut.definition.revision)) return false;
      survey = await database.surveyRebuild(live, staging.operator, staging.database);
      // Asked again, since a backup that was restored meanwhile may lack a visitor who was forgotten.
      return haveReached((tasks = await database.progress()), cut.definition.revision);
    });
    const { spec: plan, scope, notes } = await planAt(live, staging.operator, tasks, survey, ports);
    const contents =
      scope.untilMs === undefined ? { plan, staging, ...survey, watermarkMs: watermarkOf(tasks) } : undefined;
    await sendCargo(cut.definition, contents, ports);
    return { plan, notes, swap: { revision: cut.definition.revision + 1, operator: staging.operator, scope, source } };
  });

  await ports.awaitWorkers(live, 'Rebuilding', async () => haveReached(await database.progress(), swap.revision));
  const outcome = (await database.swapOutcomes()).find(({ revision }) => revision === swap.revision);
  if (outcome === undefined) throw overtaken(live.plan);
  if (outcome.failure !== null) throw new OperatorError(describeFailedSwap(outcome));
  return { removed: outcome.removed, added: outcome.added, notes };
}

/** Among workers of 0.1.0 there is no cut. Windows that were complete before the input was read need none. */
async function replaceComplete(live: StoredDefinition, staging: Staging, ports: RebuildPorts): Promise<Rebuilt> {
  const { kafka } = ports;
  const { operator } = staging;
  const database = ports.databaseOf(live.plan.name);
  const tasks = await database.progress();
  const plan = (): Promise<RebuildPlan<Plan>> => planAt(live, operator, tasks, undefined, ports);
  // What will be refused is refused before the work.
  await plan();
  await staging.advanceTo(await routedOffsets(kafka, live.plan));
  const { scope, notes } = await plan();
  expectUnchanged(live, await existingDefinition(kafka, live.plan.name));
  return { ...(await database.replaceRows(live, operator, staging.database, scope)), notes };
}

/** Call it after the input was read, since retention may have deleted more of that meanwhile. */
async function planAt(
  { plan, format }: StoredDefinition,
  operator: string,
  tasks: readonly (Progress | null)[],
  survey: RebuildSurvey | undefined,
  { kafka }: RebuildPorts,
): Promise<RebuildPlan<Plan>> {
  return planRebuild(plan, operator, {
    uncoveredUntilMs: await uncoveredUntil(plan, kafka),
    watermarkMs: watermarkOf(tasks),
    completeUntilMs: Math.max(0, Math.min(...tasks.map((task) => task?.tables[operator]?.completeUntilMs ?? 0))),
    survey,
    mayRepairState: format > 1,
  });
}

function watermarkOf(tasks: readonly (Progress | null)[]): number {
  return Math.min(...tasks.map((task) => task?.watermarkMs ?? 0));
}

function haveReached(tasks: readonly (Progress | null)[], revision: number): boolean {
  return tasks.every((task) => (task?.revision ?? 0) >= revision);
}
