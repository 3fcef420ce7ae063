import type { Log, TopicPartition, Write } from '@windrow/log';
import type { Definition, Plan } from '@windrow/plan';
import { DEFINITION_PARTITION } from '@windrow/topics';
import type { Format } from '../formats';
import { type Certainty, controlPartition, controlRecord, extentOf, parseControlRecord, readLatest } from './records';

const KEY = 'definition';

export interface StoredDefinition extends Definition {
  readonly format: Format;
  /** The plan that `apply` has announced but not yet stored. While it is set, no route task opens. */
  readonly next?: Plan;
  /** A change of `partitions` that is under way. While it is set, no other change is made. */
  readonly repartitioning?: Repartitioning;
}

export interface Repartitioning {
  readonly phase: 'copying' | 'pausing' | 'halting' | 'cleaning';
  readonly partitions: number;
  /** Of the changelog that is being written. */
  readonly generation: number;
  /** How far each partition of the old changelog has been copied. */
  readonly nextOffsets: readonly number[];
  /** From this time on, compaction may have removed tombstones that the copy still needs. */
  readonly staleAtMs: number;
}

export function definitionHome(pipeline: string): TopicPartition {
  return controlPartition(pipeline, DEFINITION_PARTITION);
}

export function definitionWrite({ format, ...definition }: StoredDefinition): Write {
  return { ...definitionHome(definition.plan.name), records: [controlRecord(KEY, format, definition)] };
}

/** The control topic must exist. */
export async function readDefinition(
  log: Log,
  pipeline: string,
  certainty: Certainty = 'confirmed',
): Promise<StoredDefinition | undefined> {
  const home = definitionHome(pipeline);
  const { [KEY]: json } = await readLatest(log, home, await extentOf(log, home, certainty), { wanted: [KEY] });
  if (json === undefined) return undefined;
  const { format, value } = parseControlRecord<Omit<StoredDefinition, 'format'>>(home, json);
  return { ...value, format };
}
