import type { UserCode } from '@windrow/code';
import { operatorsOf } from '@windrow/operators';
import type { Plan } from '@windrow/plan';
import { OperatorError } from '@windrow/runtime';

/** Stops a worker whose code is older than the definition, which would otherwise leave out what it lacks. */
export function expectCode(plan: Plan, code: UserCode | undefined): void {
  const { steps, input } = plan;
  const written = new Set<string | undefined>();
  const pending = new Set([...(code?.sources.values() ?? [])].flat());
  for (const { topic, next } of pending) {
    written.add(topic);
    for (const step of next) pending.add(step);
  }
  const missing = [
    ...(steps ? input.topics : []).filter((topic) => !code?.sources.has(topic)).map((topic) => `a stream of ${topic}`),
    ...(steps?.outputs ?? []).filter((topic) => !written.has(topic)).map((topic) => `a step that writes ${topic}`),
    ...operatorsOf(plan).flatMap((operator) => operator.missingFrom?.(code) ?? []),
  ];
  if (missing.length === 0) return;
  throw new OperatorError(
    `The definition of ${plan.name} has ${missing.join(' and ')}, which this worker's code lacks. Start it again with the module that was applied.`,
  );
}
