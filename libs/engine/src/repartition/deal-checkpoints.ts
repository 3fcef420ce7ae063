import { dealCounts, type Repartitioned } from '@windrow/plan';
import type { StoredCheckpoint } from '@windrow/state';
import type { Checkpoint } from '../aggregate/commit-writes';

/**
 * The checkpoints from which the new tasks set out, one for each of `shuffleEnds`. They are halted like those that they
 * are made of, until the shuffle brings their first revision.
 */
export function dealCheckpoints(
  halted: readonly StoredCheckpoint<Checkpoint>[],
  shuffleEnds: readonly number[],
  summaryEnds: Repartitioned['summaryEnds'],
): StoredCheckpoint<Checkpoint>[] {
  // All have had the same marks, but may differ in how far an idle input let them go. The furthest watermark holds, or a
  // window that one task has closed could be begun again. Timers are scanned from the earliest, or some would never fire.
  const [{ task }] = halted.toSorted((a, b) => b.task.memory.watermark.timeMs - a.task.memory.watermark.timeMs);
  const timers = {
    firedThroughMs: Math.min(...halted.map(({ timers }) => timers.firedThroughMs)),
    nextSequence: 0,
  };
  const memories = halted.map(({ task }) => task.memory);
  return dealCounts(memories, shuffleEnds.length).map((counts, partition) => ({
    timers,
    task: {
      ...task,
      nextOffset: shuffleEnds[partition],
      // Whoever waits for a drain or a forget sees the change, and asks again.
      memory: { ...task.memory, ...counts, sequence: summaryEnds[partition].sequence, drains: [], forgets: [] },
    },
  }));
}
