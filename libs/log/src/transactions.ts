import assert from 'node:assert';
import { nameOf } from './faults';
import type { Write, Writer } from './log';

/** How long a writer that died, and that nobody has fenced, can hold back its partitions' readers. */
export const TRANSACTION_TIMEOUT_MS = 60_000;

/** The rules of every writer: one commit at a time, and none after one has failed. */
export function writerOf(transact: (writes: readonly Write[]) => Promise<number[]>): Writer {
  let committing = false;
  let spentBy: { readonly error: unknown } | undefined;
  return {
    async commit(writes) {
      assert(!committing, 'A writer commits one transaction at a time.');
      assert(new Set(writes.map(nameOf)).size === writes.length, 'Each write needs a partition of its own.');
      for (const write of writes) assert(write.records.length > 0, 'Each write needs a record.');
      if (spentBy) throw spentBy.error;
      if (writes.length === 0) return [];
      committing = true;
      try {
        return await transact(writes);
      } catch (error) {
        spentBy = { error };
        throw error;
      } finally {
        committing = false;
      }
    },
  };
}
