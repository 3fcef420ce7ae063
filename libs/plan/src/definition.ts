import { OperatorError } from '@windrow/runtime';
import type { Plan } from './plan';

/** A pipeline as it was set up in Kafka. */
export interface Definition {
  readonly plan: Plan;
  /** Made at first start. Topics, stores and tables all carry it, so that a mix of old and new is noticed. */
  readonly instance: string;
  /** The partition count of the internal topics, and so the number of aggregate and sink tasks. */
  readonly partitions: number;
  readonly revision: number;
}

export const START_OVER =
  'run `windrow reset PIPELINE --yes`, which counts again from the input that Kafka still holds';

export function supersedes(definition: Definition, other: Definition): boolean {
  return definition.instance === other.instance && definition.revision > other.revision;
}

export function expectInstance(holder: string, found: string, instance: string): void {
  if (found === instance) return;
  throw new OperatorError(
    `${holder} belongs to instance ${found} of this pipeline, but Kafka's definition is of instance ${instance}. ` +
      `Check KAFKA_BROKERS and DATABASE_URL. If topics were recreated, ${START_OVER}.`,
  );
}

/** Checks that a running pipeline's tables still exist. `found` is the definition in Postgres now. */
export function expectTables(found: Definition | undefined, { plan, instance }: Definition): Definition {
  if (found === undefined) {
    throw new OperatorError(
      `The tables of ${plan.name} are gone from Postgres. Restore a backup, or start the worker again: ` +
        'it makes them anew, and fills them from the summary topic.',
    );
  }
  expectInstance('The Postgres schema', found.instance, instance);
  return found;
}
