// A rebuild is a pipeline of its own, with the one table and no lateness, that is drained beside the live one. So it is
// the same engine, uses all cores, and goes on where it stopped if it is interrupted.
import { createHash } from 'node:crypto';
import { Milestones, partitionName, readPositions } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { warningsOfLostHistory } from '@windrow/lookups';
import { relationsOf } from '@windrow/operators';
import { isolateOperator, planDifferences, withoutLateness } from '@windrow/pipeline';
import {
  type Database,
  type Definition,
  isWindowed,
  type Plan,
  type ReplacedRange,
  type WindowedRelation,
} from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from './inputs';
import { existingDefinition, findDefinition } from './stored-definition';

interface Ports {
  readonly kafka: Log;
  databaseOf(pipeline: string): Database;
  /** Runs a pipeline as `run --drain --skip-lost-input` would. */
  drain(plan: Plan): Promise<void>;
  /** Removes a pipeline as `reset` would. */
  discard(pipeline: string): Promise<void>;
  onWarning?(message: string): void;
}

export interface Rebuilt {
  readonly removed: number;
  readonly added: number;
  /** Events up to this time may be gone from Kafka. Undefined if it holds all history. */
  readonly uncoveredUntilMs: number | undefined;
  readonly untilMs: number;
}

export async function rebuild(pipeline: string, tableName: string, ports: Ports): Promise<Rebuilt> {
  const { kafka } = ports;
  const definition = await existingDefinition(kafka, pipeline);
  const table = relationsOf(definition.plan)
    .filter(isWindowed)
    .find(({ name }) => name === tableName);
  if (table === undefined) throw new OperatorError(`${pipeline} has no table ${tableName} yet. Apply the file first.`);
  await expectWholeHistory(definition.plan, kafka);
  for (const warning of await warningsOfLostHistory(definition.plan, kafka)) ports.onWarning?.(warning);

  // Read this bound before the input, so that the rebuild sees every event that was counted up to it.
  const database = ports.databaseOf(pipeline);
  const untilMs = await finalUntilMs(database, table);
  const staging = stagingPlan(definition, tableName);
  const earlier = await findDefinition(kafka, staging.name);
  if (earlier === undefined || planDifferences(earlier.plan, staging).length > 0) await ports.discard(staging.name);
  await ports.drain(staging);

  // Read this after the drain, since retention may have deleted more input meanwhile.
  const uncoveredUntilMs = await uncoveredUntil(definition.plan, kafka);
  if ((await existingDefinition(kafka, pipeline)).revision !== definition.revision) {
    throw new OperatorError(`${pipeline} was changed during the rebuild, so no row was replaced. Run it again.`);
  }
  const { windowing, retainMs = Infinity } = table.windowed;
  const coveredFromMs = uncoveredUntilMs === undefined ? 0 : uncoveredUntilMs + windowing.reachMs + 1;
  const range: ReplacedRange = { fromMs: Math.max(coveredFromMs, untilMs - retainMs), untilMs };
  const counts = await database.replaceRows(definition, tableName, ports.databaseOf(staging.name), range);
  await ports.discard(staging.name);
  return { ...counts, uncoveredUntilMs, untilMs };
}

/** The name starts with as much of the pipeline's as fits in a schema's, so that rights on that prefix cover it. */
export function stagingName({ plan, instance }: Definition, table: string): string {
  return `${plan.name.slice(0, 46)}-rebuild-${createHash('sha256').update(`${instance} ${table}`).digest('hex').slice(0, 8)}`;
}

function stagingPlan(definition: Definition, table: string): Plan {
  const { plan, partitions } = definition;
  return withoutLateness({ ...isolateOperator(plan, table), name: stagingName(definition, table), partitions });
}

/** Windows that end by the returned time are final: the live pipeline is done with them, and no event extends them. */
async function finalUntilMs(database: Database, { name, windowed }: WindowedRelation): Promise<number> {
  const bounds = (await database.progress()).map((task) => {
    return Math.min(task?.tables[name]?.completeUntilMs ?? 0, windowed.windowing.stableUntilMs(task?.watermarkMs ?? 0));
  });
  if (Math.min(...bounds) > 0) return Math.min(...bounds);
  throw new OperatorError(
    `${name} has no complete windows yet. \`windrow status\` shows what holds the watermark back.`,
  );
}

async function uncoveredUntil(plan: Plan, kafka: Log): Promise<number | undefined> {
  const inputs = await inputExtents(kafka, await inputPartitions(kafka, plan.input.topics));
  const positions = await readPositions(kafka, plan.name);
  const lostMs = inputs.map((input) => {
    const { milestones = [], highestMs = 0 } = positions.get(partitionName(input)) ?? {};
    return new Milestones(milestones, highestMs).highestBeforeMs(input.startOffset);
  });
  return Math.max(...lostMs) || undefined;
}

async function expectWholeHistory({ input }: Plan, kafka: Log): Promise<void> {
  for (const topic of input.topics) {
    if (!(await kafka.topicSettings(topic))['cleanup.policy'].includes('compact')) continue;
    throw new OperatorError(
      `${topic} is compacted, so events may be gone from any window, and a rebuild would lose them.`,
    );
  }
}
