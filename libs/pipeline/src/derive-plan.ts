// Plans that `preview`, `tune` and `rebuild` make of a pipeline's own.
import { KINDS, mapSpecs, operatorsOf, ownersOf } from '@windrow/operators';
import type { Operator, OperatorKind, Plan, RebuildCut, RebuildPlan } from '@windrow/plan';

/** The plan for input in any order: nothing is late, no window closes, and each row is written once, at the drain. */
export function withoutLateness(plan: Plan): Plan {
  return { ...plan, ...mapSpecs(plan, (kind, spec) => spec && kind.withoutLateness(spec)) };
}

/** The plan with the named operator alone. With a name that no operator has, it has none. */
export function isolateOperator(plan: Plan, name: string): Plan {
  const none = Object.fromEntries(KINDS.map(({ key }) => [key, undefined]));
  return {
    ...withoutOutputs(plan),
    ...none,
    ...mapSpecs(plan, (kind, spec) => kind.isolate(spec, name)),
    leftovers: [],
    rebuild: undefined,
  };
}

/** How much of the named operator a rebuild can replace, and the plan that the pipeline then goes on with. */
export function planRebuild(plan: Plan, name: string, cut: RebuildCut): RebuildPlan<Plan> {
  const owner = ownersOf(plan).find((it) => it.name === name);
  const kind = KINDS.find(({ key }) => key === owner?.key) as OperatorKind;
  const operator = operatorsOf(plan).find((it) => it.name === name) as Operator;
  const planned = kind.planRebuild(plan[kind.key], operator, cut);
  return { ...planned, spec: { ...plan, [kind.key]: planned.spec } };
}

/** The plan for a second look at events, which must not write them to other topics again. */
export function withoutOutputs(plan: Plan): Plan {
  return plan.steps ? { ...plan, steps: { outputs: [] } } : plan;
}
