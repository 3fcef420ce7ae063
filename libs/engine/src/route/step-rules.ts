import { type Output, StepRunner, type UserCode } from '@windrow/code';
import type { ByteWriter } from '@windrow/bytes';
import { leadingKeysOf } from '@windrow/fields';
import { eventKeysOf, keysOfField, timeKeysOf } from '@windrow/pipeline';
import type { Plan } from '@windrow/plan';

export type OutputChecks = ReadonlyMap<string, (output: Output) => string | undefined>;

/** A runner of the pipeline's steps that hands over just what its fields read. */
export function stepRunnerFor(plan: Plan, code: UserCode, text: ByteWriter, outputs: OutputChecks): StepRunner {
  const { time, id } = plan.input;
  const keys = [
    ...new Set(
      eventKeysOf(plan)
        .flatMap(leadingKeysOf)
        .map(([first]) => first),
    ),
  ];
  const kept = [
    { name: time, paths: timeKeysOf(plan).flatMap(leadingKeysOf) },
    ...(id ? [{ name: id.field, paths: keysOfField(plan, id.field).flatMap(leadingKeysOf) }] : []),
  ];
  return new StepRunner(code, { keys, kept, outputs }, text);
}
