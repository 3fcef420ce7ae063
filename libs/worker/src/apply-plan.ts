// A change is made in two transactions. The first announces it, which keeps route tasks from opening. Then all route
// tasks are fenced, so that their last positions give the latest event time there is. The second stores the new
// revision, whose windows take over past that time. Whoever finds the first without the second finishes the job.
import { definitionWrite, type Position, readPositions, type StoredDefinition } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { expectLookupTopics } from '@windrow/lookups';
import { type Evolution, evolvePlan, inFirstFormat, partsBeyondFirstFormat, planDifferences } from '@windrow/pipeline';
import type { Definition, Plan } from '@windrow/plan';
import { type Clock, OperatorError, systemClock } from '@windrow/runtime';
import { outputTopic } from '@windrow/topics';
import { differencesFrom } from './differences';
import { fenceRouteTasks, inputPartitions } from './inputs';
import { changeDefinition, existingDefinition, outrun, revisionWrites } from './stored-definition';

export interface Change {
  readonly from: StoredDefinition;
  /** The plan with its cut-overs. */
  readonly to: Plan;
  readonly differences: string[];
  /** The count that the file asks for, if it is another. That change is left to `repartition`. */
  readonly partitions?: number;
}

/** Describes what `applyPlan` would do now, or fails if the change cannot be made. */
export async function describeChange(plan: Plan, kafka: Log): Promise<Change> {
  const from = await existingDefinition(kafka, plan.name);
  await inputPartitions(kafka, plan.input.topics);
  await expectLookupTopics(plan, kafka);
  const { plan: to, refusals } = evolve(from, inFormatOf(from, plan), await readPositions(kafka, plan.name));
  const tooNew = from.format === 1 ? partsBeyondFirstFormat(plan) : [];
  if (tooNew.length > 0) {
    const advice =
      'Replace all workers with this version first, on the old file, and wait until they log that the format has risen.';
    refusals.push(`${tooNew.join(', ')}: workers of 0.1.0 would misread this. ${advice}`);
  }
  if (refusals.length > 0) throw refusal(refusals);
  const partitions = plan.partitions === from.partitions ? undefined : plan.partitions;
  return { from, to, differences: differencesFrom(from, plan), partitions };
}

/** Calls `publish`, which stores the revision in Kafka, once it is sure that Postgres can follow. */
export type Publisher = (change: Change, publish: () => Promise<Definition>) => Promise<Definition>;

/** Makes `plan` the stored definition, all but its `partitions`. Running workers follow by themselves. */
export async function applyPlan(
  plan: Plan,
  kafka: Log,
  clock = systemClock,
  publisher: Publisher = (_, publish) => publish(),
): Promise<Change> {
  if ((await existingDefinition(kafka, plan.name)).next) await finishChange(kafka, clock, plan.name);
  const change = await describeChange(plan, kafka);
  const rest = { ...plan, partitions: undefined };
  if (planDifferences(change.from.plan, rest).length === 0) return { ...change, to: change.from.plan };
  await kafka.createTopics((plan.steps?.outputs ?? []).map((topic) => outputTopic(topic, change.from.partitions)));
  const changed = await publisher(change, () => publishPlan(rest, change.from, kafka, clock));
  return { ...change, to: changed.plan };
}

async function publishPlan(plan: Plan, from: StoredDefinition, kafka: Log, clock: Clock): Promise<Definition> {
  await changeDefinition(kafka, clock, plan.name, async (stored) => {
    if (stored?.revision !== from.revision || stored.format !== from.format) throw outrun(plan);
    if (stored.next || stored.repartitioning) throw outrun(plan);
    const definition = { ...stored, next: inFormatOf(from, plan) };
    return { definition, writes: [definitionWrite(definition)] };
  });
  const changed = await finishChange(kafka, clock, plan.name);
  if (changed.revision === from.revision + 1 && planDifferences(changed.plan, plan).length === 0) return changed;
  await describeChange(plan, kafka);
  throw outrun(plan);
}

/** Makes the announced change, if there is one. One that newer events have made impossible is called off. */
export function finishChange(kafka: Log, clock: Clock, pipeline: string): Promise<Definition> {
  return changeDefinition(kafka, clock, pipeline, async (stored) => {
    const { next, ...from } = stored ?? (await existingDefinition(kafka, pipeline));
    // A change of `partitions` sets `next` only to pause the routing.
    if (next === undefined || from.repartitioning) return { definition: from };
    await fenceRouteTasks(kafka, from.plan);

    const { plan, refusals } = evolve(from, next, await readPositions(kafka, pipeline, 'barrier'));
    if (refusals.length > 0) return { definition: from, writes: [definitionWrite(from)] };
    const definition = { ...from, plan, revision: from.revision + 1 };
    return { definition, writes: revisionWrites(definition, await inputPartitions(kafka, plan.input.topics)) };
  });
}

/** Notes that Postgres no longer has what `dropped` left over, so that those names are free again. */
export async function clearLeftovers(kafka: Log, dropped: Definition, clock = systemClock): Promise<void> {
  await changeDefinition(kafka, clock, dropped.plan.name, async (stored) => {
    if (stored?.revision !== dropped.revision) throw outrun(dropped.plan);
    const definition = { ...stored, plan: { ...stored.plan, leftovers: [] } };
    return { definition, writes: [definitionWrite(definition)] };
  });
}

function inFormatOf({ format }: StoredDefinition, plan: Plan): Plan {
  return format === 1 ? inFirstFormat(plan) : plan;
}

function evolve(from: StoredDefinition, plan: Plan, positions: ReadonlyMap<string, Position>): Evolution {
  const highestMs = Math.max(0, ...Array.from(positions.values(), (position) => position.highestMs));
  return evolvePlan(from.plan, plan, from.revision + 1, highestMs);
}

function refusal(reasons: readonly string[]): OperatorError {
  return new OperatorError(
    `This cannot be applied, so nothing was changed:\n${reasons.map((it) => `  ${it}`).join('\n')}`,
  );
}
