import { type Definition, START_OVER } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Plan, planDifferences } from '@windrow/pipeline';
import { OperatorError } from '@windrow/runtime';
import { inputPartitions } from './inputs';
import { changeDefinition, readDefinition } from './stored-definition';
import { tellAggregates } from './tell-aggregates';

/** Makes `plan` the stored definition, which workers then follow. Resolves with what differed. */
export async function applyPlan(plan: Plan, log: Log, { dryRun }: { readonly dryRun: boolean }): Promise<string[]> {
  const stored = expectChangeable(await readDefinition(log, plan.name), plan);
  const inputs = await inputPartitions(log, plan.input.topics);
  const differences = planDifferences(stored.plan, plan);
  if (dryRun || differences.length === 0) return differences;

  const changed = await changeDefinition(log, plan.name, (latest) => {
    const definition = expectChangeable(latest, plan);
    return { ...definition, plan, revision: definition.revision + 1 };
  });
  // Workers take a few seconds to notice. New topics hold the watermark back from now.
  await tellAggregates(log, changed, { kind: 'inputs', inputs });
  return differences;
}

/** These may change, since neither stored state nor records on their way depend on them. */
function expectChangeable(stored: Definition | undefined, plan: Plan): Definition {
  if (stored === undefined) throw new OperatorError(`${plan.name} has not run yet. Start it with \`windrow run\`.`);
  const { topics, where, maxFutureMs, idleAfterMs } = plan.input;
  const kept = [...new Set([...stored.plan.input.topics, ...topics])];
  const input = { ...stored.plan.input, topics: kept, where, maxFutureMs, idleAfterMs };
  const refused = planDifferences({ ...stored.plan, input, flushEveryMs: plan.flushEveryMs }, plan);
  if (refused.length === 0) return stored;
  throw new OperatorError(
    `These changes cannot be applied:\n${refused.map((difference) => `  ${difference}\n`).join('')}` +
      `Give the pipeline a new name, or ${START_OVER}.`,
  );
}
