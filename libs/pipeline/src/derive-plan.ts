// Plans that `preview`, `tune` and `rebuild` make of a pipeline's own.
import { KINDS, mapSpecs } from '@windrow/operators';
import type { Plan } from '@windrow/plan';

/** The plan for input in any order: nothing is late, no window closes, and each row is written once, at the drain. */
export function withoutLateness(plan: Plan): Plan {
  return { ...plan, ...mapSpecs(plan, (kind, spec) => spec && kind.withoutLateness(spec)) };
}

/** The plan with the named operator alone, as if that were new. With a name that no operator has, it has none. */
export function isolateOperator(plan: Plan, name: string): Plan {
  const none = Object.fromEntries(KINDS.map(({ key }) => [key, undefined]));
  return {
    ...withoutOutputs(plan),
    ...none,
    ...mapSpecs(plan, (kind, spec) => kind.isolate(spec, name)),
    leftovers: [],
  };
}

/** The plan for a second look at events, which must not write them to other topics again. */
export function withoutOutputs(plan: Plan): Plan {
  return plan.steps ? { ...plan, steps: { outputs: [] } } : plan;
}
