import { compilePipeline, pipeline, type PipelineDefinition, type TableDefinition } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { applyPlan } from '@windrow/worker';
import { inCode } from './exercise/in-code';
import { gated } from './faulty-port';
import type { World } from './world';

/** Changes the size and the grace of `moments`. The command may be killed at any call that it makes. */
export async function applyChange(world: World, definition: PipelineDefinition): Promise<void> {
  const { random, clock } = world;
  const window = { tumbling: random.pick(['2s', '5s', '10s']), grace: random.pick(['3s', '6s']) };
  const moments = { ...(definition.tables?.moments as TableDefinition), window };
  const changed = { ...definition, tables: { ...definition.tables, moments } };
  const plan = compilePipeline(world.plan.steps ? inCode(pipeline, changed) : changed);
  const gate = async (call: string): Promise<void> => {
    await clock.sleep(random.below(3) * 10);
    if (!random.chance(0.015)) return;
    world.note(`apply is killed at ${call}`);
    throw new OperatorError('Killed.');
  };
  const log = gated(world.cluster.connect({ beforeStep: ({ kind }) => gate(`kafka-${kind}`) }), gate);
  await unlessRefused(applyPlan(plan, log, clock));
}

/** Under faults, a command may well be told that it came too early, or at the same time as another. */
export async function unlessRefused(command: Promise<unknown>): Promise<boolean> {
  try {
    await command;
    return true;
  } catch (error) {
    if (error instanceof OperatorError) return false;
    throw error;
  }
}
