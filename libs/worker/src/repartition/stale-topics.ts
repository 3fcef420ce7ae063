// A change of `partitions` deletes the old changelog. Whoever has yet to hear of it finds that topic gone, which would
// otherwise be a fault for a person.
import { readDefinition } from '@windrow/engine';
import type { Log } from '@windrow/log';
import { type Definition, generationOf } from '@windrow/plan';
import { OperatorError, UnavailableError } from '@windrow/runtime';
import type { TaskRunner } from '../run-task';

/** Resolves with `repartitioned`, in place of failing, if `definition` has turned out to be of an earlier generation. */
export async function unlessRepartitioned<T>(
  definition: Definition,
  kafka: Log,
  work: () => Promise<T>,
): Promise<T | 'repartitioned'> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof OperatorError)) throw error;
    const stored = await readDefinition(kafka, definition.plan.name, 'confirmed').catch((cause: unknown) => {
      if (cause instanceof OperatorError) throw error;
      throw cause;
    });
    if (stored?.instance !== definition.instance || generationOf(stored) === generationOf(definition)) throw error;
    return 'repartitioned';
  }
}

/** Has a task wait while its worker, or the group that assigned it, has yet to hear of a change. */
export function acrossRepartitions(runTask: TaskRunner, kafka: Log): TaskRunner {
  return async (job, signal, listener) => {
    const { id, deployment } = job;
    const isUnknown = id.stage === 'aggregate' && id.partition >= deployment.partitions;
    if (
      isUnknown ||
      (await unlessRepartitioned(deployment, kafka, () => runTask(job, signal, listener))) === 'repartitioned'
    )
      throw new UnavailableError('The number of partitions has just changed.');
  };
}
