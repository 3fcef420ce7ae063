import { type AggregateFunctions, CallTracker, CheckedAggregate, type Step } from '@windrow/code';
import { CODE, type InputPlan, type Plan } from '@windrow/plan';
import type { BuiltSteps } from './builder/built';

/** What user code adds to a plan. A pipeline that has no functions gets nothing, however it was written. */
export function compileCode(
  { topics }: InputPlan,
  steps: BuiltSteps | undefined,
  aggregates: ReadonlyMap<string, AggregateFunctions>,
): Pick<Plan, 'steps' | typeof CODE> {
  if (steps === undefined && aggregates.size === 0) return {};
  const sources = steps?.sources ?? new Map<string, Step[]>();
  const calls = new CallTracker(topics);
  for (const name of steps?.names ?? []) calls.register(name);
  for (const column of aggregates.keys()) calls.register(CheckedAggregate.nameOf(column));
  return { ...(steps && { steps: { outputs: steps.outputs } }), [CODE]: { sources, aggregates, calls } };
}
