// A rebuild is a pipeline of its own, with the one table and no lateness, that is drained beside the live one. So it is
// the same engine, uses all cores, and goes on where it stopped if it is interrupted.
import { createHash } from 'node:crypto';
import {
  type Database,
  type Definition,
  Milestones,
  partitionName,
  readPositions,
  type ReplacedRange,
} from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Plan, planDifferences, type TablePlan, withoutLateness } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { inputExtents, inputPartitions } from './inputs';
import { existingDefinition, findDefinition } from './stored-definition';

interface Ports {
  readonly log: Log;
  databaseOf(pipeline: string): Database;
  /** Runs a pipeline as `run --drain --skip-lost-input` would. */
  drain(plan: Plan): Promise<void>;
  /** Removes a pipeline as `reset` would. */
  discard(pipeline: string): Promise<void>;
}

export interface Rebuilt {
  readonly removed: number;
  readonly added: number;
  /** Events up to this time may be gone from Kafka. Undefined if it holds all history. */
  readonly uncoveredUntilMs: number | undefined;
  readonly untilMs: number;
}

export async function rebuild(pipeline: string, tableName: string, ports: Ports): Promise<Rebuilt> {
  const { log } = ports;
  const definition = await existingDefinition(log, pipeline);
  const table = definition.plan.tables.find(({ name }) => name === tableName);
  if (table === undefined) throw new OperatorError(`${pipeline} has no table ${tableName} yet. Apply the file first.`);
  await expectWholeHistory(definition.plan, log);

  // Read before the input is: all that the live pipeline counted up to here is then within what the rebuild reads.
  const database = ports.databaseOf(pipeline);
  const untilMs = await settledUntilMs(database, table);
  const staging = stagingPlan(definition, table);
  const earlier = await findDefinition(log, staging.name);
  if (earlier === undefined || planDifferences(earlier.plan, staging).length > 0) await ports.discard(staging.name);
  await ports.drain(staging);

  // Read after it: retention may have moved on meanwhile.
  const uncoveredUntilMs = await uncoveredUntil(definition.plan, log);
  if ((await existingDefinition(log, pipeline)).revision !== definition.revision) {
    throw new OperatorError(`${pipeline} was changed during the rebuild, so no row was replaced. Run it again.`);
  }
  const gapMs = table.window.kind === 'session' ? table.window.gapMs : 0;
  const coveredFromMs = uncoveredUntilMs === undefined ? 0 : uncoveredUntilMs + gapMs + 1;
  const range: ReplacedRange = { fromMs: Math.max(coveredFromMs, untilMs - (table.retainMs ?? Infinity)), untilMs };
  const counts = await database.replaceRows(definition, tableName, ports.databaseOf(staging.name), range);
  await ports.discard(staging.name);
  return { ...counts, uncoveredUntilMs, untilMs };
}

/** It starts with the pipeline's name, as far as that fits in a schema's, so that rights on that prefix cover it. */
export function stagingName({ plan, instance }: Definition, table: string): string {
  return `${plan.name.slice(0, 46)}-rebuild-${createHash('sha256').update(`${instance} ${table}`).digest('hex').slice(0, 8)}`;
}

function stagingPlan(definition: Definition, table: TablePlan): Plan {
  const { plan, partitions } = definition;
  const tables = [{ ...table, past: undefined, retainMs: undefined }];
  return withoutLateness({
    ...plan,
    name: stagingName(definition, table.name),
    partitions,
    tables,
    campaigns: undefined,
    leftovers: [],
  });
}

/** The live pipeline will not touch a window that ends by then, and under the newest gap no event can extend one. */
async function settledUntilMs(database: Database, { name, window }: TablePlan): Promise<number> {
  const bounds = (await database.progress()).map((task) => {
    const reachMs = window.kind === 'session' ? window.gapMs + window.graceMs + 1 : 0;
    return Math.min(task?.tables[name]?.completeUntilMs ?? 0, (task?.watermarkMs ?? 0) - reachMs);
  });
  if (Math.min(...bounds) > 0) return Math.min(...bounds);
  throw new OperatorError(
    `${name} has no complete windows yet. \`windrow status\` shows what holds the watermark back.`,
  );
}

async function uncoveredUntil(plan: Plan, log: Log): Promise<number | undefined> {
  const inputs = await inputExtents(log, await inputPartitions(log, plan.input.topics));
  const positions = await readPositions(log, plan.name);
  const lostMs = inputs.map((input) => {
    const { milestones = [], highestMs = 0 } = positions.get(partitionName(input)) ?? {};
    return new Milestones(milestones, highestMs).highestBeforeMs(input.startOffset);
  });
  return Math.max(...lostMs) || undefined;
}

async function expectWholeHistory({ input }: Plan, log: Log): Promise<void> {
  for (const topic of input.topics) {
    if (!(await log.topicSettings(topic))['cleanup.policy'].includes('compact')) continue;
    throw new OperatorError(
      `${topic} is compacted, so events may be gone from any window, and a rebuild would lose them.`,
    );
  }
}
