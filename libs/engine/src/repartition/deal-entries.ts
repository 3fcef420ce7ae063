import { ByteWriter } from '@windrow/bytes';
import { type Definition, visitorOf } from '@windrow/plan';
import { type Change, ChangelogDealer, MemoryStore, type PartitionOfEntry, TaskState } from '@windrow/state';
import { Aggregator } from '../aggregate/aggregator';
import { Sweeper } from '../aggregate/sweep';
import { NEWEST_FORMAT } from '../formats';
import { partitionOfVisitor } from '../shuffle';

const NO_LIMITS = { shuffle: Infinity, changelog: Infinity, summary: Infinity, rejects: Infinity };

/** A dealer for each of the definition's partitions, which gives each record to its visitor's place among `partitions`. */
export function dealersOf(
  definition: Definition,
  partitions: number,
  give: (partition: number, change: Change) => void,
): ChangelogDealer[] {
  const partitionOf = partitionOfEntry(definition, partitions);
  // A hash's remainders by the two counts agree in what the counts have in common.
  const common = greatestCommonDivisor(definition.partitions, partitions);
  return Array.from({ length: definition.partitions }, (_, partition) => {
    const targets = Array.from({ length: partitions / common }, (_, turn) => (partition % common) + turn * common);
    return new ChangelogDealer(partition, targets, partitionOf, give);
  });
}

/**
 * Two kinds of entry are dropped: those of tables that were removed, and rows that visitors share. A task keeps the
 * latter only until it writes them, and it writes them all before it halts.
 */
function partitionOfEntry(definition: Definition, partitions: number): PartitionOfEntry {
  // Operators say where their keys hold the visitor once they are bound, so they are bound to a store that stays empty.
  const state = new TaskState(new MemoryStore(), 0, { format: NEWEST_FORMAT, maxBatchBytes: Infinity });
  const rules = { format: NEWEST_FORMAT, maxBatchBytes: NO_LIMITS };
  const { states } = new Aggregator({ ...definition, inputs: [] }, state, undefined, new Sweeper(undefined), rules);
  const byName = new Map(states.map((keyed) => [keyed.map.name, keyed]));
  const text = new ByteWriter();
  return (mapName, key) => {
    const keyed = byName.get(mapName);
    const visitor = keyed && visitorOf(keyed, key);
    if (typeof visitor === 'number') return visitor % partitions;
    if (typeof visitor !== 'string') return undefined;
    text.reset().text(visitor, 'latin1');
    return partitionOfVisitor(text, 0, text.length, partitions);
  };
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
