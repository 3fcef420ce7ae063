// A change is made in two transactions. The first announces it, which keeps route tasks from opening. Then all route
// tasks are fenced, so that their last positions give the latest event time there is. The second stores the new
// revision, whose windows take over past that time. Whoever finds the first without the second finishes the job.
import { definitionWrite, type Position, readPositions, type StoredDefinition, transactionalId } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { expectLookupTopics } from '@windrow/lookups';
import { type Evolution, evolvePlan, inFirstFormat, partsBeyondFirstFormat, planDifferences } from '@windrow/pipeline';
import type { Definition, Plan } from '@windrow/plan';
import { type Clock, OperatorError, systemClock } from '@windrow/runtime';
import { outputTopic } from '@windrow/topics';
import { inputPartitions } from './inputs';
import { changeDefinition, existingDefinition, revisionWrites } from './stored-definition';

export interface Change {
  readonly from: StoredDefinition;
  /** The plan with its cut-overs. */
  readonly to: Plan;
  readonly differences: string[];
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
  return { from, to, differences: planDifferences(from.plan, plan) };
}

/** Calls `publish`, which stores the revision in Kafka, once it is sure that Postgres can follow. */
export type Publisher = (change: Change, publish: () => Promise<Definition>) => Promise<Definition>;

/** Makes `plan` the stored definition. Running workers follow by themselves. */
export async function applyPlan(
  plan: Plan,
  kafka: Log,
  clock = systemClock,
  publisher: Publisher = (_, publish) => publish(),
): Promise<Change> {
  if ((await existingDefinition(kafka, plan.name)).next) await finishChange(kafka, clock, plan.name);
  const change = await describeChange(plan, kafka);
  if (change.differences.length === 0) return { ...change, to: change.from.plan };
  await kafka.createTopics((plan.steps?.outputs ?? []).map((topic) => outputTopic(topic, change.from.partitions)));
  const changed = await publisher(change, () => publishPlan(plan, change.from, kafka, clock));
  return { ...change, to: changed.plan };
}

async function publishPlan(plan: Plan, from: StoredDefinition, kafka: Log, clock: Clock): Promise<Definition> {
  await changeDefinition(kafka, clock, plan.name, async (stored) => {
    if (stored?.revision !== from.revision || stored.format !== from.format || stored.next) throw outrun(plan);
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
    if (next === undefined) return { definition: from };
    const routed = await inputPartitions(kafka, from.plan.input.topics);
    await Promise.all(routed.map((input) => kafka.fence(transactionalId(from.plan, { stage: 'route', ...input }))));

    const { plan, refusals } = evolve(from, next, await readPositions(kafka, pipeline, 'barrier'));
    if (refusals.length > 0) return { definition: from, writes: [definitionWrite(from)] };
    const definition = { ...from, plan, revision: from.revision + 1 };
    return {
      definition,
      writes: revisionWrites({ ...definition, inputs: await inputPartitions(kafka, plan.input.topics) }),
    };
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

function outrun({ name }: Plan): OperatorError {
  return new OperatorError(
    `Someone else changed ${name} at the same time. Look at \`apply --dry-run\`, and try again.`,
  );
}
