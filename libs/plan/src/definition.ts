import { OperatorError } from '@windrow/runtime';
import type { Plan } from './plan';

/** A pipeline as it was set up in Kafka. */
export interface Definition {
  readonly plan: Plan;
  /** Made at first start. Topics, stores and tables all carry it, so that a mix of old and new is noticed. */
  readonly instance: string;
  /** How many partitions the visitors are dealt to, and so the number of aggregate tasks. */
  readonly partitions: number;
  readonly revision: number;
  /** Absent until `partitions` has been changed. */
  readonly repartitioned?: Repartitioned;
}

/** What the last change of `partitions` has left. */
export interface Repartitioned {
  /** It names the changelog, since each change writes a new one. The first changelog is of generation 0. */
  readonly generation: number;
  /** The first revision with this many partitions. At the one before it, the aggregate tasks halted. */
  readonly revision: number;
  /** The count at the pipeline's first start, from which a replay of the summary topic sets out. */
  readonly firstPartitions: number;
  /** Where each partition of the summary topic stood at the change. Topics never shrink, so this has all that were ever used. */
  readonly summaryEnds: readonly { readonly nextOffset: number; readonly sequence: number }[];
}

export function generationOf({ repartitioned }: Definition): number {
  return repartitioned?.generation ?? 0;
}

export function firstPartitionsOf({ repartitioned, partitions }: Definition): number {
  return repartitioned?.firstPartitions ?? partitions;
}

/** Leaves out whatever else the given object holds, for a place that stores or publishes a definition. */
export function bareDefinition({ plan, instance, partitions, revision, repartitioned }: Definition): Definition {
  return { plan, instance, partitions, revision, ...(repartitioned && { repartitioned }) };
}

export const START_OVER =
  'give the pipeline another name: it then counts again from the input that Kafka still holds, and the old tables keep ' +
  'the history. `windrow reset PIPELINE --yes` frees the name, but deletes those tables, and so all that is older than the input';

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
