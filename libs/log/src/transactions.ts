import assert from 'node:assert';
import { nameOf } from './faults';
import type { Write, Writer } from './log';

/** How long a writer that died, and that nobody has fenced, can hold back its partitions' readers. */
export const TRANSACTION_TIMEOUT_MS = 60_000;
/** The brokers' default for `transaction.max.timeout.ms`. */
export const MAX_TRANSACTION_TIMEOUT_MS = 900_000;

/** The rules of every writer: one commit at a time, and none after one has failed. */
export function writerOf(transact: (rounds: Iterable<readonly Write[]>) => Promise<number[]>): Writer {
  let committing = false;
  let spentBy: { readonly error: unknown } | undefined;
  return {
    async commit(writes) {
      assert(!committing, 'A writer commits one transaction at a time.');
      if (spentBy) throw spentBy.error;
      committing = true;
      try {
        return await transact(roundsOf(writes));
      } catch (error) {
        spentBy = { error };
        throw error;
      } finally {
        committing = false;
      }
    },
  };
}

/** Groups writes that can travel together, each being for another partition. It takes no more than it must. */
function* roundsOf(writes: Iterable<Write>): Iterable<Write[]> {
  let round = new Map<string, Write>();
  for (const write of writes) {
    assert(write.records.length > 0, 'Each write needs a record.');
    if (round.has(nameOf(write))) {
      yield [...round.values()];
      round = new Map();
    }
    round.set(nameOf(write), write);
  }
  assert(round.size > 0, 'A transaction needs a write.');
  yield [...round.values()];
}
